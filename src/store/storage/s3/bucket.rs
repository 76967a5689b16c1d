//! The storage operations as S3 requests.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::AmazonS3;
use object_store::path::Path;
use object_store::{
    Attribute, Attributes, Error as S3Error, ListResult, ObjectStore, ObjectStoreExt, PutMode,
};

use super::transfer::{download, local, upload};
use super::transport::Retries;
use crate::archive::DataFile;
use crate::store::FailureKind;
use crate::store::random::jittered;
use crate::store::storage::remote::{
    Copies, DiskCache, FIRST_PAUSE, LONGEST_PAUSE, Origin, wait_for,
};
use crate::store::storage::{Check, Created, Gone, Storage, Upload, put_again};
use crate::{Error, Result};

/// The object that shows whether the endpoint honours conditional put. No collection has this name.
const PROBE: &str = ".conditional-put";

/// Puts of a manifest while the outcome is unknown. More confirm more commits, but fail later.
const CREATE_TRIES: usize = 3;

/// The largest object that S3 copies in one request.
const LARGEST_COPY: u64 = 5_000_000_000;

#[derive(Clone)]
pub(super) struct Bucket {
    url: String,
    client: AmazonS3,
    prefix: Path,
    cache: Arc<DiskCache>,
    copies: Arc<Copies<Object>>,
    is_probed: Arc<AtomicBool>,
    retries: Retries,
}

/// The HTTP status behind an error. The client gives it only as text, and calls every failed
/// listing generic.
fn status_of(error: &S3Error) -> Option<u16> {
    error.to_string().split_once("non-2xx status code: ")?.1.get(..3)?.parse().ok()
}

/// None if the object is not there, though its bucket is.
fn found<T>(outcome: Result<T, S3Error>) -> Result<Option<T>, S3Error> {
    match outcome {
        Err(error @ S3Error::NotFound { .. }) if !error.to_string().contains("NoSuchBucket") => {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}

/// Whether repeating the request is of no use until somebody mends a setting.
fn is_refusal(error: &S3Error) -> bool {
    match (status_of(error), error) {
        (Some(408 | 409 | 429 | 500..), _) => false,
        (Some(400), _) => !error.to_string().contains("RequestTimeout"),
        // Deletes are batched, and a batch answers 200 with an error code for each failed key.
        (None, S3Error::Generic { .. }) => match error.to_string() {
            text if text.contains("DeleteObjects request failed for key") => {
                !["InternalError", "ServiceUnavailable", "SlowDown"]
                    .iter()
                    .any(|code| text.contains(&format!("(code: {code})")))
            }
            text => text.contains("redirect without LOCATION"),
        },
        _ => true,
    }
}

impl Bucket {
    pub fn new(
        url: String,
        client: AmazonS3,
        prefix: Path,
        cache: DiskCache,
        retries: Retries,
    ) -> Self {
        let (cache, copies) = (Arc::new(cache), Arc::new(Copies::new()));
        Self { url, client, prefix, cache, copies, is_probed: Arc::default(), retries }
    }

    fn failure(&self, action: &'static str, key: &str, error: S3Error) -> Error {
        let path = self.describe(key);
        if let S3Error::Generic { store: "local", source } = error {
            let source = source.downcast().map_or_else(io::Error::other, |source| *source);
            return Error::Storage { action, path, source };
        }
        let source = io::Error::other(error.to_string());
        let (failure_kind, error) = match is_refusal(&error) {
            true => (FailureKind::Refused, Error::Storage { action, path, source }),
            false => (FailureKind::Unavailable, Error::Unavailable { path, source }),
        };
        self.retries.note_outage(failure_kind == FailureKind::Unavailable);
        failure_kind.report(&error);
        error
    }

    fn send<T: Send + 'static, F>(
        &self,
        key: &str,
        request: impl FnOnce(AmazonS3, Path) -> F,
    ) -> Result<T, S3Error>
    where
        F: Future<Output = Result<T, S3Error>> + Send + 'static,
    {
        wait_for(request(self.client.clone(), self.path_of(key)?)).map_err(local)?
    }

    fn path_of(&self, key: &str) -> Result<Path, S3Error> {
        Ok(Path::parse(format!("{}/{key}", self.prefix).trim_matches('/'))?)
    }

    /// The client follows the listing's pages.
    fn listing(&self, folder: &str) -> Result<ListResult> {
        self.send(folder, async |client, path| client.list_with_delimiter(Some(&path)).await)
            .map_err(|error| self.failure("list", folder, error))
    }

    /// False if the object is not there.
    fn download_whole(&self, key: &str, file: File) -> Result<bool> {
        let fetched = found(self.send(key, |client, path| download(client, path, None, file)));
        Ok(fetched.map_err(|error| self.failure("download", key, error))?.is_some())
    }

    fn overwrite(&self, key: &str, content: Upload<'_>, attributes: Attributes) -> Result<()> {
        let sent = match content {
            Upload::Bytes(bytes) => {
                let bytes = bytes.to_vec();
                self.send(key, async |client, path| {
                    client.put_opts(&path, bytes.into(), attributes.into()).await.map(drop)
                })
            }
            Upload::File(file) => file.try_clone().map_err(local).and_then(|file| {
                self.send(key, |client, path| upload(client, path, file, attributes))
            }),
        };
        self.cache.forget(&self.cache_key(key));
        sent.map_err(|error| self.failure("write", key, error))
    }

    /// False if the object exists.
    fn put_if_absent(&self, key: &str, content: &[u8]) -> Result<bool, S3Error> {
        let content = content.to_vec();
        match self.send(key, async |client, path| {
            client.put_opts(&path, content.into(), PutMode::Create.into()).await
        }) {
            Err(S3Error::AlreadyExists { .. }) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    /// An endpoint that ignores the condition would let writers overwrite each other's commits.
    fn probe(&self) -> Result<()> {
        if self.is_probed.load(Relaxed) {
            return Ok(());
        }
        let is_overwritten =
            || Ok(self.put_if_absent(PROBE, b"gcis\n")? && self.put_if_absent(PROBE, b"gcis\n")?);
        let lacks_it = |error: &S3Error| {
            matches!(error, S3Error::NotImplemented { .. }) || status_of(error) == Some(501)
        };
        match is_overwritten() {
            Ok(false) => self.is_probed.store(true, Relaxed),
            Err(error) if !lacks_it(&error) => return Err(self.failure("write", PROBE, error)),
            _ => return Err(Error::NoConditionalPut { store: self.describe("") }),
        }
        Ok(())
    }

    /// Data files have random names and never change, so a name identifies its content.
    fn cache_key(&self, key: &str) -> String {
        format!("{}/{key}", self.url)
    }
}

/// One object, as its sparse copy sees it.
struct Object {
    bucket: Bucket,
    key: String,
    length: u64,
    gone: Gone,
}

impl Origin for Object {
    fn download(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let (Self { bucket, key, .. }, wanted) = (self, range.end - range.start);
        let sink = Vec::with_capacity(wanted as usize);
        let answer = bucket.send(key, |client, path| download(client, path, Some(range), sink));
        let length = match found(answer) {
            Ok(Some((length, bytes))) if length == self.length && bytes.len() as u64 == wanted => {
                return Ok(bytes);
            }
            Ok(Some((length, _))) => length,
            Ok(None) => {
                self.discard();
                return Err((self.gone)());
            }
            // A range past the end of a file that was cut short is refused like any other request.
            Err(error) if status_of(&error) == Some(416) => {
                return Err(Error::damaged(&bucket.describe(key), "it is truncated"));
            }
            Err(error) => return Err(bucket.failure("download", key, error)),
        };
        Err(Error::damaged(
            &bucket.describe(key),
            format!("it has {length} bytes, not {}", self.length),
        ))
    }

    fn place(&self) -> (&DiskCache, String) {
        (&self.bucket.cache, self.bucket.cache_key(&self.key))
    }

    fn discard(&self) {
        self.bucket.cache.forget_sparse(&self.bucket.cache_key(&self.key));
    }
}

impl Storage for Bucket {
    fn describe(&self, key: &str) -> PathBuf {
        format!("{}/{key}", self.url).trim_end_matches('/').into()
    }

    fn lengths(&self, folder: &str) -> Result<HashMap<String, u64>> {
        let objects = self.listing(folder)?.objects.into_iter();
        Ok(objects.filter_map(|file| Some((file.location.filename()?.into(), file.size))).collect())
    }

    fn list(&self, folder: &str) -> Result<Vec<String>> {
        let listed = self.listing(folder)?;
        let paths =
            listed.objects.into_iter().map(|object| object.location).chain(listed.common_prefixes);
        Ok(paths.filter_map(|path| path.filename().map(str::to_owned)).collect())
    }

    fn list_everything(&self) -> Result<Option<Vec<String>>> {
        let listed = self.send("", async |client, path| {
            let depth = path.parts().count();
            let key_of = |object: object_store::ObjectMeta| {
                Path::from_iter(object.location.parts().skip(depth)).to_string()
            };
            client.list(Some(&path)).map_ok(key_of).try_collect().await
        });
        match listed {
            // Somebody else's key that the client cannot name must not hide the collections.
            Err(S3Error::InvalidPath { .. }) => Ok(None),
            listed => listed.map(Some).map_err(|error| self.failure("list", "", error)),
        }
    }

    fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let read = self.send(key, |client, path| download(client, path, None, Vec::new()));
        found(read.map(|(_, bytes)| bytes)).map_err(|error| self.failure("read", key, error))
    }

    fn open(&self, key: &str, _: u64, check: Check<'_>) -> Result<Option<File>> {
        self.cache.open(&self.cache_key(key), check, |file| self.download_whole(key, file))
    }

    fn open_uncached(&self, key: &str) -> Result<Option<File>> {
        let mut file = self.scratch()?;
        let is_there = self.download_whole(key, file.try_clone().map_err(Error::Output)?)?;
        file.rewind().map(|()| is_there.then_some(file)).map_err(Error::Output)
    }

    fn open_sparse(
        &self,
        key: &str,
        length: u64,
        check: Check<'_>,
        gone: Gone,
    ) -> Result<Option<DataFile>> {
        let object = Object { bucket: self.clone(), key: key.to_owned(), length, gone };
        match self.copies.open(&self.cache, &self.cache_key(key), length, object)? {
            None => Ok(self.open(key, length, check)?.map(DataFile::Whole)),
            sparse => Ok(sparse),
        }
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn is_cached(&self, key: &str) -> bool {
        self.cache.holds(&self.cache_key(key))
    }

    fn prepare(&self, _: &str) -> Result<()> {
        Ok(())
    }

    fn replace(&self, key: &str, content: Upload<'_>) -> Result<()> {
        self.overwrite(key, content, Attributes::new())
    }

    fn publish(&self, key: &str, content: Upload<'_>, cache_control: &'static str) -> Result<()> {
        let attributes = Attributes::from_iter([(Attribute::CacheControl, cache_control)]);
        self.overwrite(key, content, attributes)
    }

    fn put(&self, key: &str, content: Upload<'_>) -> Result<()> {
        self.probe()?;
        self.replace(key, content)?;
        // It will be read soon. If it cannot be kept, it is downloaded then.
        self.cache.keep(&self.cache_key(key), content).ok();
        Ok(())
    }

    fn duplicate(&self, key: &str, length: u64, second: &str) -> Result<bool> {
        if length > LARGEST_COPY {
            return put_again(self, key, length, second);
        }
        let target = self.path_of(second);
        // A copy can fail inside a 200, and the client notices only some such failures.
        let copied = self.send(key, async |client, path| {
            let target = target?;
            client.copy(&path, &target).await?;
            client.head(&target).await
        });
        let copy = found(copied).map_err(|error| self.failure("copy", key, error))?;
        Ok(copy.is_some_and(|copy| copy.size == length))
    }

    /// A put that failed may still take effect, even later. Sending the same bytes again until one
    /// gets an answer settles it: after that, no earlier one can land.
    fn create(&self, key: &str, content: &[u8], _: &str) -> Result<Created> {
        self.probe()?;
        let (folder, name) = key.rsplit_once('/').unwrap_or(("", key));
        let began = Instant::now();
        let mut pause = FIRST_PAUSE;
        let mut failures = 0;
        loop {
            let failure = match self.put_if_absent(key, content) {
                Ok(true) => return Ok(Created::Yes),
                Ok(false) => match self.list(folder) {
                    Ok(names) if names.iter().any(|listed| listed.as_str() >= name) => {
                        return Ok(Created::BySomebody);
                    }
                    // S3 also reports a conflict while another put to the key is still in progress.
                    Ok(_) if began.elapsed() < self.retries.window => {
                        std::thread::sleep(pause / 2 + jittered(pause / 2));
                        pause = LONGEST_PAUSE.min(2 * pause);
                        continue;
                    }
                    Ok(_) => self.failure("write", key, local(io::ErrorKind::ResourceBusy.into())),
                    Err(error) => error,
                },
                Err(
                    error @ (S3Error::PermissionDenied { .. } | S3Error::Unauthenticated { .. }),
                ) if failures == 0 => {
                    return Err(self.failure("write", key, error));
                }
                Err(error) => self.failure("write", key, error),
            };
            failures += 1;
            if failures == CREATE_TRIES {
                return Ok(Created::Unconfirmed(failure));
            }
        }
    }

    fn delete(&self, key: &str) -> Result<()> {
        self.cache.forget(&self.cache_key(key));
        let deleted = found(self.send(key, async |client, path| client.delete(&path).await));
        deleted.map(drop).map_err(|error| self.failure("delete", key, error))
    }

    fn delete_all(&self, keys: &[String]) -> Result<()> {
        let Some(first) = keys.first() else { return Ok(()) };
        keys.iter().for_each(|key| self.cache.forget(&self.cache_key(key)));
        let paths = Vec::from_iter(keys.iter().map(|key| self.path_of(key)));
        let deleted = self.send(first, async |client, _| {
            let outcomes =
                client.delete_stream(stream::iter(paths).boxed()).collect::<Vec<_>>().await;
            outcomes.into_iter().try_for_each(|outcome| found(outcome).map(drop))
        });
        deleted.map_err(|error| self.failure("delete", first, error))
    }

    fn scratch_folder(&self) -> PathBuf {
        self.cache.folder.clone()
    }

    fn scratch(&self) -> Result<File> {
        self.cache.scratch()
    }
}
