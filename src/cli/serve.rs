//! `gcis serve`

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

use super::streams::{open_archive, print};
use crate::server::{self, Catalog, Collection, demo};

/// Serve byte and line ranges over HTTP
#[derive(clap::Args)]
pub(super) struct Serve {
    /// Archives to serve, each as a collection named as the file without .gcis
    #[arg(value_name = "ARCHIVE", required_unless_present = "demo")]
    archives: Vec<PathBuf>,

    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7878")]
    listen: String,

    /// Also serve a generated sample collection, and print commands to try on it
    #[arg(long)]
    demo: bool,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::try_from_env("GCIS_LOG").unwrap_or_else(|_| "info".into()))
            .with_ansi(std::io::stderr().is_terminal())
            .with_writer(std::io::stderr)
            .log_internal_errors(false)
            .init();
        let catalog = self.catalog()?;
        tokio::runtime::Runtime::new()?.block_on(async {
            let listener = TcpListener::bind(&self.listen).await.with_context(|| {
                format!("cannot listen on {:?}; choose another with --listen", self.listen)
            })?;
            // The server is of use even if nobody reads this.
            print(self.greeting(listener.local_addr()?, &catalog)).ok();
            Ok(server::serve(listener, catalog).await?)
        })
    }

    fn catalog(&self) -> Result<Catalog> {
        let mut catalog = Catalog::default();
        if self.demo {
            catalog.insert(demo::NAME.to_owned(), demo::collection()?);
        }
        for path in &self.archives {
            let name = path.file_name().and_then(|name| name.to_str());
            let name = name.with_context(|| format!("{path:?} needs a UTF-8 name to be served"))?;
            let name = name.strip_suffix(".gcis").filter(|stem| !stem.is_empty()).unwrap_or(name);
            let collection = Collection::of_archive(name, &open_archive(path)?)?;
            if catalog.insert(name.to_owned(), collection).is_some() {
                bail!("two collections would be named {name:?}; rename {path:?}");
            }
        }
        Ok(catalog)
    }

    fn greeting(&self, address: SocketAddr, catalog: &Catalog) -> String {
        let base = format!("http://{address}");
        let mut greeting = format!("listening on {base}\n");
        for (name, collection) in catalog {
            let sizes = super::info::sizes(collection.original_bytes(), collection.stored_bytes);
            let versions = collection.versions.len();
            greeting += &format!("{name:?}: {versions} version(s), {sizes}\n");
        }
        if self.demo {
            greeting += &demo::commands(&base);
        }
        greeting
    }
}
