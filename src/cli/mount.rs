use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use fuser::{Config, MountOption, Session};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::streams::say;
use super::table::printable;
use super::target::StoreFlag;
use crate::error::with_causes;
use crate::mount::Mounted;
use crate::parallel::{CORES, spare_threads};

/// Request threads for a remote store. More hide more network latency, and cost a stack each.
const REMOTE_THREADS: usize = 16;
/// The cap on request threads for a local store, where more than one per core would not help.
const MAX_LOCAL_THREADS: usize = 8;

/// One thread runs the session, and one waits for a signal.
const OTHER_THREADS: usize = 2;

const FUSE_ADVICE: &str = "mounting needs FUSE: install the package fuse3, and in a container \
                      give it --device /dev/fuse --cap-add SYS_ADMIN";

/// Show the store as read-only folders, COLLECTION/VERSION/PATH, until Ctrl-C
///
/// Any name of a version can be opened: gcis mount /mnt/gcis & less /mnt/gcis/tz/2024-03-01/europe
#[derive(clap::Args)]
pub(super) struct Mount {
    /// An existing folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    #[command(flatten)]
    store: StoreFlag,
}

fn report(error: &crate::Error) {
    say(format_args!("gcis: {}", printable(&with_causes(error))));
}

impl Mount {
    pub fn run(self) -> Result<()> {
        let (store, location) = (self.store.open()?, self.store.location());
        ensure!(store.exists(), "there is no store at {location:?}");
        store.names()?;
        let folder = self.folder.canonicalize();
        let folder = folder.with_context(|| format!("cannot mount on {:?}", self.folder))?;
        ensure!(folder.is_dir(), "cannot mount on {:?}: it is not a folder", self.folder);
        // A mount over the store's own folder would deadlock on reading it.
        if let Some(own) = self.store.folder().ancestors().find_map(|at| at.canonicalize().ok()) {
            ensure!(
                !own.starts_with(&folder),
                "a mount on {folder:?} would hide {own:?}, which it reads"
            );
        }
        ensure!(std::path::Path::new("/dev/fuse").exists(), "there is no /dev/fuse; {FUSE_ADVICE}");

        let mut config = Config::default();
        config.mount_options =
            vec![MountOption::RO, MountOption::NoAtime, MountOption::FSName("gcis".to_owned())];
        let wanted = if store.is_remote() { REMOTE_THREADS } else { MAX_LOCAL_THREADS.min(*CORES) };
        let for_requests = spare_threads(wanted + OTHER_THREADS).saturating_sub(OTHER_THREADS);
        ensure!(for_requests > 0, "the system allows too few threads for a mount; raise ulimit -u");
        config.n_threads = Some(for_requests);
        let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
        let session = Session::new(Mounted::new(store, report), &folder, &config);
        let mut session =
            session.with_context(|| format!("cannot mount on {folder:?}; {FUSE_ADVICE}"))?;
        let mut unmounter = session.unmount_callable();
        say(format_args!("gcis: mounted on {folder:?}; Ctrl-C unmounts"));

        // Stop when either thread ends: another process may unmount the folder, and a busy mount
        // keeps its session running after our own unmount.
        let (ended, end) = std::sync::mpsc::channel();
        let also_ended = ended.clone();
        std::thread::Builder::new().spawn(move || ended.send(session.run()))?;
        std::thread::Builder::new().spawn(move || {
            signals.forever().next();
            also_ended.send(unmounter.unmount())
        })?;
        end.recv()?.with_context(|| format!("the mount on {folder:?} did not end cleanly"))
    }
}
