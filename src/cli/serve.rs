use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::streams::{open_input, print};
use super::target::{DEFAULT_STORE, open_store};
use crate::Archive;
use crate::container::MEMORY_LIMIT;
use crate::parallel::{CORES, spare_threads};
use crate::server::{self, Config, Flags, LogFormat, ServedArchive, Service, demo};

/// How many reads may wait for the disk at once. More overlap more I/O, and cost a thread each.
const BLOCKING_THREADS: usize = 64;

/// Serve archives and a store over HTTP and gRPC
///
/// The server is read-only unless GCIS_WRITE_TOKEN is set. With GCIS_READ_TOKEN set, reads need a
/// token too.
#[derive(clap::Args)]
pub(super) struct Serve {
    /// Archives to serve, each as a collection named as the file without .gcis
    #[arg(value_name = "ARCHIVE")]
    archives: Vec<PathBuf>,

    /// Serve a generated history from a temporary store, and print commands to try on it
    #[arg(long)]
    demo: bool,

    /// A TOML file of settings, which flags and the environment override
    #[arg(long, value_name = "FILE", env = "GCIS_CONFIG")]
    config: Option<PathBuf>,

    #[command(flatten)]
    flags: Flags,
}

fn start_logging(config: &Config) {
    // Other crates stay at warnings: at lower levels they would log headers, tokens among them.
    let targets = Targets::new()
        .with_default(config.log_level.min(tracing::Level::WARN))
        .with_target("gcis", config.log_level);
    let layer = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let layer = match config.log_format {
        LogFormat::Text => layer.with_ansi(std::io::stderr().is_terminal()).boxed(),
        LogFormat::Json => layer.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(targets).with(layer).init();
}

/// A damaged archive is kept as an error, so that the others can still be served.
fn open_archives(paths: &[PathBuf]) -> Result<BTreeMap<String, crate::Result<ServedArchive>>> {
    let mut archives = BTreeMap::new();
    for path in paths {
        let name = path.file_name().and_then(|name| name.to_str());
        let name = name.with_context(|| format!("{path:?} needs a UTF-8 name to be served"))?;
        let name = name.strip_suffix(".gcis").filter(|stem| !stem.is_empty()).unwrap_or(name);
        let file = open_input(path)?;
        let modified = file.metadata().ok().and_then(|found| found.mtime().try_into().ok());
        let archive =
            Archive::from_file(file, path).map(|archive| ServedArchive { archive, modified });
        if let Err(error) = &archive {
            tracing::error!(cause = ?error.to_string(), "an archive cannot be served");
        }
        if archives.insert(name.to_owned(), archive).is_some() {
            bail!("two collections would be named {name:?}; rename {path:?}");
        }
    }
    Ok(archives)
}

/// The runtime takes at most half of the threads allowed, leaving the rest to writes and queries.
fn start_runtime(config: &Config) -> Result<tokio::runtime::Runtime> {
    const MIN_THREADS: usize = 2;
    let wanted = if config.threads > 0 { config.threads.into() } else { *CORES };
    let spare = spare_threads(2 * (wanted + BLOCKING_THREADS));
    ensure!(
        spare >= MIN_THREADS,
        "the server needs {MIN_THREADS} more threads, and the system allows {spare}; raise ulimit -u, or the container's limit on processes"
    );
    let workers = wanted.min(spare / 4).max(1);
    let blocking = BLOCKING_THREADS.min(spare / 2 - workers).max(1);
    if workers < wanted {
        tracing::warn!(
            "the system allows only {spare} more threads, so {workers} serve connections"
        );
    }
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(workers)
        .max_blocking_threads(blocking)
        .enable_all()
        .build()?;
    // Start one blocking thread now. If tokio cannot spawn another later, it queues the work for
    // this one; with none it would panic.
    runtime.block_on(runtime.spawn_blocking(|| ()))?;
    Ok(runtime)
}

fn log_memory(config: &Config) {
    let [most, limit] =
        [config.most_memory(), MEMORY_LIMIT.unwrap_or(u64::MAX)].map(bytesize::ByteSize);
    let Config { cache, memory, search_memory, max_writes, max_queries, max_connections, .. } =
        config;
    if most > limit {
        tracing::warn!(%most, %limit, "the settings allow more memory than the container does");
    } else if MEMORY_LIMIT.is_some() {
        tracing::info!(%most, %limit, cache, memory, search_memory, max_writes, max_queries, max_connections, "memory");
    }
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let config = self.flags.resolve(self.config.as_deref())?;
        start_logging(&config);
        log_memory(&config);
        crate::set_cache_budget(config.cache);
        let archives = open_archives(&self.archives)?;
        let demo_folder = self
            .demo
            .then(|| tempfile::Builder::new().prefix("gcis-demo-").tempdir())
            .transpose()?;
        let by_default =
            (archives.is_empty() || !config.sites.is_empty()).then_some(Path::new(DEFAULT_STORE));
        let location = demo_folder
            .as_ref()
            .map(|folder| folder.path())
            .or(config.store.as_deref())
            .or(by_default);
        let store = location
            .map(|at| {
                open_store(
                    at,
                    (config.read_token.as_deref(), None),
                    config.disk_cache.as_deref(),
                    config.disk_cache_size,
                )
            })
            .transpose()?;
        ensure!(
            store.is_some() || archives.values().any(Result::is_ok),
            "there is nothing to serve"
        );
        if let Some(store) = &store {
            if self.demo {
                demo::fill(store)?;
            }
            let location = location.unwrap_or(Path::new(""));
            let writable = config.write_token.is_some();
            match store.names() {
                Err(crate::Error::Unavailable { .. }) => {
                    tracing::warn!(store = ?location, writable, "hosting, once the storage answers")
                }
                names => {
                    let names = names?;
                    if !store.is_remote() {
                        store
                            .misnamed_folders()?
                            .iter()
                            .for_each(|sentence| tracing::warn!("{sentence}"));
                    }
                    for site in config
                        .sites
                        .collections()
                        .filter(|site| !names.iter().any(|name| name == site))
                    {
                        tracing::warn!(?site, "this site is not in the store yet");
                    }
                    tracing::info!(store = ?location, collections = names.len(), writable, "hosting")
                }
            }
        }

        let runtime = start_runtime(&config)?;
        let outcome = runtime.block_on(async {
            let listener = server::bind(&config.listen, "--listen").await?;
            let base = format!("http://{}", listener.local_addr()?);
            let commands = if self.demo { demo::commands(&base) } else { String::new() };
            let mut greeting = format!("listening on {base}\n");
            let mut site_listener = None;
            if !config.sites.is_empty() {
                let bound = server::bind(&config.site_listen, "--site-listen").await?;
                greeting += &format!("sites on http://{}\n", bound.local_addr()?);
                site_listener = Some(bound);
            }
            // Keep serving even if standard output is closed.
            let greet = || drop(print(greeting + &commands));
            server::serve(listener, site_listener, Service::new(config, store, archives), greet)
                .await
        });
        runtime.shutdown_background();
        outcome
    }
}
