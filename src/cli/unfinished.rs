//! A file that takes its name only when it is complete.

use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use signal_hook::consts::{SIGINT, SIGTERM};
use tempfile::{Builder, TempPath};

const PREFIX: &str = ".gcis-";

pub(super) struct Unfinished {
    pub file: File,
    /// None if the file has no name at all, and so vanishes even after `kill -9`.
    temporary: Option<TempPath>,
    target: PathBuf,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Unfinished {
    /// `mode` is the new file's permissions, before the umask.
    pub fn beside(target: PathBuf, mode: u32) -> io::Result<Self> {
        let name =
            target.file_name().filter(|_| !target.as_os_str().as_encoded_bytes().ends_with(b"/"));
        let target =
            folder_of(&target).canonicalize()?.join(name.ok_or(io::ErrorKind::IsADirectory)?);
        match nameless::create(folder_of(&target), mode) {
            Some(file) => Ok(Self { file, temporary: None, target }),
            None => Self::named(target, mode),
        }
    }

    fn named(target: PathBuf, mode: u32) -> io::Result<Self> {
        let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
        let (file, temporary) = Builder::new()
            .prefix(PREFIX)
            .permissions(PermissionsExt::from_mode(mode))
            .tempfile_in(folder_of(&target))?
            .into_parts();
        let path = temporary.to_path_buf();
        std::thread::Builder::new().spawn(move || {
            if let Some(signal) = signals.forever().next() {
                std::fs::remove_file(path).ok();
                signal_hook::low_level::emulate_default_handler(signal).ok();
            }
        })?;
        Ok(Self { file, temporary: Some(temporary), target })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Gives the file its name in one step.
    pub fn publish(self, replace: bool, durable: bool) -> io::Result<()> {
        let folder = folder_of(&self.target);
        if durable {
            self.file.sync_all()?;
        }
        let Some(path) = self.temporary else {
            return self.publish_nameless(nameless::link, replace, durable);
        };
        match replace {
            true => path.persist(&self.target)?,
            false => persist_new(path, &self.target)?,
        }
        sync(folder, durable)
    }

    /// Where `hard_link` is not supported, the file is copied.
    fn publish_nameless(
        mut self,
        hard_link: fn(&File, &Path) -> io::Result<()>,
        replace: bool,
        durable: bool,
    ) -> io::Result<()> {
        let folder = folder_of(&self.target);
        let link = |path: &Path| hard_link(&self.file, path);
        let linked = match replace {
            true => Builder::new()
                .prefix(PREFIX)
                .make_in(folder, link)
                .and_then(|named| Ok(named.persist(&self.target)?)),
            false => link(&self.target),
        };
        if !linked.as_ref().is_err_and(is_unsupported) {
            return linked.and_then(|()| sync(folder, durable));
        }
        let mut named = Self::named(self.target, self.file.metadata()?.permissions().mode())?;
        self.file.rewind()?;
        io::copy(&mut self.file, &mut named.file)?;
        named.publish(replace, durable)
    }
}

/// What a file system such as exFAT may answer, when asked for a hard link or to sync a folder.
fn is_unsupported(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), PermissionDenied | Unsupported | InvalidInput)
}

/// Renames without replacing. Where that is unsupported, it checks first, which is not atomic.
fn persist_new(path: TempPath, target: &Path) -> io::Result<()> {
    match path.persist_noclobber(target) {
        Err(failed) if is_unsupported(&failed.error) => match target.symlink_metadata() {
            Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
            Err(_) => Ok(failed.path.persist(target)?),
        },
        outcome => Ok(outcome?),
    }
}

fn sync(folder: &Path, durable: bool) -> io::Result<()> {
    // A folder may be writable and yet not readable, and then cannot be synced.
    match File::open(folder) {
        Ok(folder) if durable => folder
            .sync_all()
            .or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) }),
        _ => Ok(()),
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    use super::{File, Path, io};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// None if the file system lacks `O_TMPFILE`, or `/proc` is not mounted.
    pub fn create(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path, _: u32) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn both_kinds_appear_whole_or_not_at_all() {
        for create in [Unfinished::beside, Unfinished::named] {
            let folder = tempfile::tempdir().unwrap();
            let target = folder.path().join("out");
            let written = |text: &str| {
                let mut unfinished = create(target.clone(), 0o600).unwrap();
                unfinished.file.write_all(text.as_bytes()).unwrap();
                unfinished
            };
            drop(written("dropped"));
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
            written("first").publish(false, true).unwrap();
            let refused = written("second").publish(false, true).unwrap_err();
            assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(std::fs::read(&target).unwrap(), b"first");
            written("third").publish(true, false).unwrap();
            assert_eq!(std::fs::read(&target).unwrap(), b"third");
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }

    #[test]
    fn a_file_system_without_hard_links_gets_a_copy() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("out");
        let publish = |text: &str, replace| {
            let mut file = tempfile::tempfile_in(&folder).unwrap();
            file.write_all(text.as_bytes()).unwrap();
            let no_links = |_: &File, _: &Path| Err(io::ErrorKind::PermissionDenied.into());
            Unfinished { file, temporary: None, target: target.clone() }
                .publish_nameless(no_links, replace, true)
        };
        publish("first", false).unwrap();
        assert_eq!(publish("second", false).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        assert_eq!(std::fs::read(&target).unwrap(), b"first");
        publish("third", true).unwrap();
        assert_eq!(std::fs::read(&target).unwrap(), b"third");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
