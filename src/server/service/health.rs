//! Watches the storage: counts its failures, and logs when it goes and when it is back.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tonic_health::server::HealthReporter;

use super::Service;
use crate::Error;
use crate::error::with_causes;
use crate::server::grpc;
use crate::store::FailureKind;

/// The pause between probes of a failing storage. Shorter sees recovery sooner, with more requests.
const RECHECK_INTERVAL: Duration = Duration::from_secs(2);

/// How often a mirror logs an error that recurs at every refresh. Much shorter would flood the log.
const REMINDER_INTERVAL: Duration = Duration::from_secs(60);

/// When each recent cause was logged.
#[derive(Default)]
struct RecentCauses(Mutex<HashMap<String, Instant>>);

impl RecentCauses {
    fn is_due(&self, cause: &str) -> bool {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|_, logged| logged.elapsed() < REMINDER_INTERVAL);
        !recent.contains_key(cause) && recent.insert(cause.to_owned(), Instant::now()).is_none()
    }
}

impl Service {
    /// One failed request may concern only one key, so it just triggers a listing of the store. The
    /// result of that listing decides whether the server is ready.
    pub(in crate::server) async fn watch_storage(self: Arc<Self>, health: HealthReporter) {
        let Some(store) = self.store.clone() else { return };
        let suspicion = Arc::new(Notify::new());
        let failures = self.metrics.storage_failures.clone();
        let (suspect, recent) = (Arc::clone(&suspicion), RecentCauses::default());
        FailureKind::listen(move |failure_kind, error| {
            failures.count(failure_kind);
            let cause = with_causes(error);
            match failure_kind {
                FailureKind::CleanUp => {
                    tracing::warn!(?cause, "clean-up failed; a later commit tries again")
                }
                FailureKind::NotFollowed if recent.is_due(&cause) => {
                    tracing::warn!(?cause, "the mirror cannot follow its origin")
                }
                FailureKind::NotFollowed => {}
                FailureKind::Unavailable | FailureKind::Refused => suspect.notify_one(),
            }
        });
        if !store.is_remote() {
            return;
        }
        let mut state = None;
        loop {
            let store = store.clone();
            let Ok(listed) = tokio::task::spawn_blocking(move || store.names()).await else {
                return;
            };
            let found = listed.as_ref().err().map(|error| match error {
                Error::Unavailable { .. } => FailureKind::Unavailable,
                _ => FailureKind::Refused,
            });
            if std::mem::replace(&mut state, found) != found {
                let cause = listed.err().map(|error| with_causes(&error)).unwrap_or_default();
                match found {
                    None => tracing::info!("the storage is back"),
                    Some(FailureKind::Unavailable) => {
                        tracing::warn!(?cause, "the storage is unavailable")
                    }
                    Some(_) => tracing::error!(?cause, "the storage refuses the server's requests"),
                }
                let is_refused = found == Some(FailureKind::Refused);
                self.is_refused.store(is_refused, Relaxed);
                self.metrics.storage_up.set(found.is_none().into());
                grpc::announce(&health, self.readiness().is_ok()).await;
            }
            tokio::time::sleep(RECHECK_INTERVAL).await;
            if state.is_none() {
                suspicion.notified().await;
            }
        }
    }
}
