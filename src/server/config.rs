//! The server's settings: flags over environment over file. `config/gcis.toml` explains each.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytesize::ByteSize;

use super::sites::Sites;

/// The defaults are the commented example itself, so the two cannot differ.
const DEFAULTS: &str = include_str!("../../config/gcis.toml");

const NOT_ZERO: &str = "it must be above zero";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

fn parsed<T: FromStr<Err: std::fmt::Display>>(text: &str) -> Result<T> {
    text.parse().map_err(|error| anyhow!("{error}"))
}

fn size(text: &str) -> Result<u64> {
    parsed(text).map(|size: ByteSize| size.as_u64())
}

fn count(text: &str) -> Result<usize> {
    Some(parsed::<usize>(text)?.min(1 << 24)).filter(|&count| count > 0).context(NOT_ZERO)
}

fn time(text: &str) -> Result<Duration> {
    Ok(humantime::parse_duration(text)?.min(Duration::from_secs(365 * 24 * 3600)))
}

fn timeout(text: &str) -> Result<Duration> {
    Some(time(text)?).filter(|time| !time.is_zero()).context(NOT_ZERO)
}

fn list(text: &str) -> Result<Vec<String>> {
    Ok(text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(str::to_owned).collect())
}

fn log_format(text: &str) -> Result<LogFormat> {
    match text {
        "text" => Ok(LogFormat::Text),
        "json" => Ok(LogFormat::Json),
        _ => bail!("give text or json"),
    }
}

/// A flag's help. The flag has no default of its own, which would hide the file's value.
fn with_default(help: &str, key: &str) -> String {
    let default = DEFAULTS.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(" = "));
    match default.map(|text| text.trim_matches(['"', '[', ']'])) {
        None | Some("") => help.trim().to_owned(),
        Some(default) => format!("{} [default: {default}]", help.trim()),
    }
}

/// Declares each setting once: its flag, its variable, its key, and how its text is read.
macro_rules! settings {
    ($(#[doc = $doc:literal] $name:ident: $type:ty = $parse:expr, $env:literal, $value:literal;)*) => {
        pub(crate) struct Config {
            pub store: Option<PathBuf>,
            pub disk_cache: Option<PathBuf>,
            pub sites: Sites,
            pub read_token: Option<String>,
            pub write_token: Option<String>,
            $(pub $name: $type,)*
        }

        #[derive(clap::Args)]
        #[command(next_help_heading = "Settings")]
        pub(crate) struct Flags {
            /// A folder, s3://BUCKET/PREFIX, or an http(s):// address to mirror [default: ./gcis-store, unless archives are given]
            #[arg(long, env = "GCIS_STORE", value_name = "STORE")]
            store: Option<PathBuf>,
            /// The folder for files downloaded from a remote store [default: ~/.cache/gcis]
            #[arg(long, env = "GCIS_DISK_CACHE", value_name = "DIR")]
            disk_cache: Option<PathBuf>,
            /// Serve these collections as web sites, without tokens: --site docs.example.org=docs
            #[arg(long, env = "GCIS_SITE", value_name = "[HOST=]COLLECTION", num_args = 1..)]
            site: Option<Vec<String>>,
            $(
                #[arg(long, env = $env, value_name = $value, help = with_default($doc, stringify!($name)))]
                $name: Option<String>,
            )*
        }

        const KEYS: &[&str] = &["store", "disk_cache", "site", "read_token", "write_token", $(stringify!($name)),*];

        impl Flags {
            fn has(&self, key: &str) -> bool {
                [$((stringify!($name), self.$name.is_some())),*].contains(&(key, true))
            }

            fn over(self, file: &toml::Table) -> Result<Config> {
                Ok(Config {
                    store: self.store.or(text_of(file, "store")?.map(PathBuf::from)),
                    disk_cache: self.disk_cache.or(text_of(file, "disk_cache")?.map(PathBuf::from)),
                    sites: setting(self.site.map(|items| items.join(",")), file, "site", |text| Sites::parse(list(text)?))?,
                    read_token: token(file, "read_token", "GCIS_READ_TOKEN")?,
                    write_token: token(file, "write_token", "GCIS_WRITE_TOKEN")?,
                    $($name: setting(self.$name, file, stringify!($name), $parse)?,)*
                })
            }
        }
    };
}

settings! {
    /// HOST:PORT for HTTP and gRPC; port 0 picks a free one
    listen: String = parsed, "GCIS_LISTEN", "ADDRESS";
    /// HOST:PORT for the sites
    site_listen: String = parsed, "GCIS_SITE_LISTEN", "ADDRESS";
    /// How long browsers and proxies may keep a site's files without asking again
    site_max_age: Duration = time, "GCIS_SITE_MAX_AGE", "TIME";
    /// How long caches may keep what a version's number names, even if it is removed
    max_age: Duration = time, "GCIS_MAX_AGE", "TIME";
    /// Host names to answer for, beside localhost
    allowed_hosts: Vec<String> = list, "GCIS_ALLOWED_HOSTS", "A,B";
    /// Origins whose pages may call the service, or *
    cors_origins: Vec<String> = list, "GCIS_CORS_ORIGINS", "A,B";
    /// Whether readers may fetch the store's files, as --store URL does: --offer-store false
    offer_store: bool = parsed, "GCIS_OFFER_STORE", "BOOL";
    /// text or json
    log_format: LogFormat = log_format, "GCIS_LOG_FORMAT", "FORMAT";
    /// error, warn, info, or debug to log every request
    log_level: tracing::Level = parsed, "GCIS_LOG_LEVEL", "LEVEL";
    /// Threads that serve connections; 0 is one a core
    threads: u8 = parsed, "GCIS_THREADS", "N";
    /// Memory for the caches that speed up reads
    cache: u64 = size, "GCIS_CACHE", "SIZE";
    /// The most that the folder of downloaded files may hold
    disk_cache_size: u64 = size, "GCIS_DISK_CACHE_SIZE", "SIZE";
    /// Memory for each upload or compaction
    memory: u64 = size, "GCIS_MEMORY", "SIZE";
    /// How far latest may lag behind another process's commit
    refresh_interval: Duration = time, "GCIS_REFRESH_INTERVAL", "TIME";
    /// The longest body of an upload
    max_upload: u64 = size, "GCIS_MAX_UPLOAD", "SIZE";
    /// The most that an uploaded tar may unpack to
    max_unpacked: u64 = size, "GCIS_MAX_UNPACKED", "SIZE";
    /// The most parts in one batch
    max_batch_parts: usize = count, "GCIS_MAX_BATCH_PARTS", "N";
    /// The most bytes that one batch may ask for
    max_batch_bytes: u64 = size, "GCIS_MAX_BATCH_BYTES", "SIZE";
    /// How much of a streamed batch is kept on disk for a client that does not read yet
    max_batch_spool: u64 = size, "GCIS_MAX_BATCH_SPOOL", "SIZE";
    /// The most ranges in one Range header
    max_ranges: usize = count, "GCIS_MAX_RANGES", "N";
    /// The most open connections
    max_connections: usize = count, "GCIS_MAX_CONNECTIONS", "N";
    /// The most writes at once
    max_writes: usize = count, "GCIS_MAX_WRITES", "N";
    /// The most batches, diffs and searches at once
    max_queries: usize = count, "GCIS_MAX_QUERIES", "N";
    /// The most streamed batches and downloads of versions at once
    max_streams: usize = count, "GCIS_MAX_STREAMS", "N";
    /// How long one more of those waits before it gets 503
    queue_timeout: Duration = time, "GCIS_QUEUE_TIMEOUT", "TIME";
    /// The most time for one search
    search_timeout: Duration = timeout, "GCIS_SEARCH_TIMEOUT", "TIME";
    /// The most memory for one search
    search_memory: u64 = size, "GCIS_SEARCH_MEMORY", "SIZE";
    /// How long a new connection may stay silent
    first_byte_timeout: Duration = timeout, "GCIS_FIRST_BYTE_TIMEOUT", "TIME";
    /// How long a request's headers may take
    header_timeout: Duration = timeout, "GCIS_HEADER_TIMEOUT", "TIME";
    /// How long a connection is kept between requests
    idle_timeout: Duration = timeout, "GCIS_IDLE_TIMEOUT", "TIME";
    /// How long a request body may pause
    upload_timeout: Duration = timeout, "GCIS_UPLOAD_TIMEOUT", "TIME";
    /// How long a client may leave a response unread
    reader_timeout: Duration = timeout, "GCIS_READER_TIMEOUT", "TIME";
    /// How long /readyz fails after SIGTERM before the port closes
    drain_delay: Duration = time, "GCIS_DRAIN_DELAY", "TIME";
    /// How long requests in progress then get to finish
    drain_timeout: Duration = time, "GCIS_DRAIN_TIMEOUT", "TIME";
}

/// A value from the file, as it would be written in a flag.
fn text_of(file: &toml::Table, key: &str) -> Result<Option<String>> {
    let text = |value: &toml::Value| match value {
        toml::Value::String(text) => Some(text.clone()),
        toml::Value::Integer(number) => Some(number.to_string()),
        toml::Value::Boolean(truth) => Some(truth.to_string()),
        toml::Value::Array(items) => {
            Some(items.iter().map(|i| i.as_str()).collect::<Option<Vec<_>>>()?.join(","))
        }
        _ => None,
    };
    let wrong =
        || format!("{key} must be a string, a whole number, true or false, or a list of strings");
    file.get(key).map(|value| text(value).with_context(wrong)).transpose()
}

fn setting<T>(
    flag: Option<String>,
    file: &toml::Table,
    key: &str,
    parse: fn(&str) -> Result<T>,
) -> Result<T> {
    let text = flag.or(text_of(file, key)?).unwrap_or_default();
    parse(&text).with_context(|| format!("{key} cannot be {text:?}"))
}

/// An empty token is an error, lest a secret that failed to load leave the server open.
fn token(file: &toml::Table, key: &str, variable: &str) -> Result<Option<String>> {
    let given = std::env::var_os(variable).map(|token| token.to_string_lossy().into_owned());
    let token = given.or(text_of(file, key)?).map(|token| token.trim().to_owned());
    let usable =
        |token: &String| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
    ensure!(
        token.as_ref().is_none_or(usable),
        "{key} ({variable}) must be printable ASCII with no space, and not empty"
    );
    Ok(token)
}

fn read_file(path: &Path) -> Result<toml::Table> {
    let bytes = std::fs::read(path)?;
    let text = std::str::from_utf8(&bytes)
        .ok()
        .filter(|text| !text.contains('\0'))
        .context("it is not UTF-8; save it as that")?;
    // The parser's own report quotes the line, which may hold a token.
    let table: toml::Table = toml::from_str(text).map_err(|error| {
        let line = error
            .span()
            .map_or(0, |span| bytes[..span.start].iter().filter(|&&b| b == b'\n').count());
        anyhow!("line {}: {}", line + 1, error.message())
    })?;
    match table.keys().find(|key| !KEYS.contains(&key.as_str())) {
        Some(key) => bail!("{key:?} is not a setting; they are {}", KEYS.join(", ")),
        None => Ok(table),
    }
}

impl Flags {
    pub fn resolve(self, file: Option<&Path>) -> Result<Config> {
        self.resolve_within(file, *crate::container::MEMORY_LIMIT)
    }

    pub(super) fn resolve_within(self, file: Option<&Path>, limit: Option<u64>) -> Result<Config> {
        let read = |path| {
            read_file(path).with_context(|| format!("cannot use the configuration {path:?}"))
        };
        let from_file = file.map(read).transpose()?.unwrap_or_default();
        let given = Vec::from_iter(
            KEYS.iter().copied().filter(|&key| self.has(key) || from_file.contains_key(key)),
        );
        let mut table: toml::Table = toml::from_str(DEFAULTS)?;
        table.extend(from_file);
        let mut config = self.over(&table)?;
        if let Some(limit) = limit {
            config.fit_within(limit, &given);
        }
        let least = crate::Options::MIN_MEMORY;
        ensure!(config.memory >= least, crate::Error::MemoryLimit { limit: config.memory, least });
        Ok(config)
    }
}

#[test]
fn the_example_file_has_every_setting() {
    for key in KEYS {
        assert!(
            DEFAULTS
                .lines()
                .any(|line| line.trim_start_matches("# ").starts_with(&format!("{key} = "))),
            "{key}"
        );
    }
}
