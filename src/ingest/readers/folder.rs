//! A folder as one version.

use std::fs::{self, DirEntry, File, FileType, Metadata};
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::time::UNIX_EPOCH;

use super::document::{self, Role};
use super::intake::Intake;
use super::zip::put_taken;
use crate::Result;
use crate::ingest::names::{bad, unreadable};
use crate::ingest::pending::{FileMetadata, Pending, TreeEntry};

/// Attempts to read a changing file. More can outlast a longer write, but each rereads the file.
const READ_ATTEMPTS: usize = 3;

const VANISHED: &str = "it vanished while its folder was read";

pub(super) fn metadata_of(metadata: &Metadata) -> FileMetadata {
    let since =
        metadata.modified().ok().map(|time| time.duration_since(UNIX_EPOCH).unwrap_or_default());
    #[cfg(unix)]
    let mode = metadata.is_file().then(|| std::os::unix::fs::MetadataExt::mode(metadata));
    #[cfg(not(unix))]
    let mode = None;
    FileMetadata { mode, modified: since.map(|since| since.as_secs()) }
}

/// A folder's entries, sorted by name.
pub(in crate::ingest) fn entries_of(folder: &Path) -> io::Result<Vec<DirEntry>> {
    let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_cached_key(DirEntry::file_name);
    Ok(entries)
}

/// Why an entry cannot be stored, if so. The caller handles symbolic links.
pub(in crate::ingest) fn unstorable(
    intake: &Intake<'_>,
    path: &Path,
    kind: FileType,
) -> Option<&'static str> {
    let is_store = || {
        let store = intake.store_location().canonicalize().ok();
        store.is_some_and(|store| {
            path.file_name() == store.file_name() && path.canonicalize().ok() == Some(store)
        })
    };
    match kind.is_dir() {
        true => is_store().then_some("the store itself"),
        false => (!kind.is_file()).then_some("a special file"),
    }
}

pub(super) fn read_version(
    intake: &mut Intake<'_>,
    root: &Path,
    version: &mut Pending,
) -> Result<()> {
    let mut open = vec![(Vec::new(), entries_of(root).map_err(unreadable(root))?.into_iter())];
    while let Some((folder, entries)) = open.last_mut() {
        let Some(entry) = entries.next() else {
            open.pop();
            continue;
        };
        let (name, path) = ([folder, entry.file_name().as_encoded_bytes()].concat(), entry.path());
        let read = match entry.file_type() {
            Ok(kind) if kind.is_dir() => enter(intake, version, &name, &path, kind)
                .map(|entries| open.push(([&name[..], b"/"].concat(), entries.into_iter()))),
            Ok(kind) => read_entry(intake, version, &name, &path, kind),
            Err(error) => Err(unreadable(&path)(error)),
        };
        match read {
            Err(crate::Error::Storage { action: "read", source, path: failed })
                if source.kind() == ErrorKind::NotFound && failed == path =>
            {
                intake.skip_in(version, &path.to_string_lossy(), VANISHED);
            }
            read => read?,
        }
    }
    Ok(())
}

/// Lists a folder's entries, without opening it if the globs exclude it.
fn enter(
    intake: &mut Intake<'_>,
    version: &mut Pending,
    name: &[u8],
    path: &Path,
    kind: FileType,
) -> Result<Vec<DirEntry>> {
    let inner = intake.stripped(version, name).map(String::from_utf8_lossy);
    let chosen = inner.as_deref().zip(intake.globs.as_ref());
    let is_left_out = chosen.is_some_and(|(inner, globs)| globs.leaves_out_folder(inner));
    if chosen.is_some_and(|(inner, globs)| !globs.may_keep_under(inner)) {
        version.has_excluded = true;
        return Ok(Vec::new());
    }
    let (entries, what) = match unstorable(intake, path, kind) {
        Some(what) => (Vec::new(), what),
        None => match entries_of(path) {
            // A glob excludes it, so it may be unreadable, even if a later glob matches inside.
            Err(error) if is_left_out && error.kind() == ErrorKind::PermissionDenied => {
                return Ok(Vec::new());
            }
            entries => (entries.map_err(unreadable(path))?, "an empty folder"),
        },
    };
    if entries.is_empty() && inner.is_none_or(|inner| intake.wants(&inner)) {
        intake.skip_in(version, &path.to_string_lossy(), what);
    }
    Ok(entries)
}

fn read_entry(
    intake: &mut Intake<'_>,
    version: &mut Pending,
    name: &[u8],
    path: &Path,
    kind: FileType,
) -> Result<()> {
    let source = String::from_utf8_lossy(name);
    if kind.is_file() {
        let Some(stored) = intake.admit_from_tree(version, "", name)? else { return Ok(()) };
        return read_file(intake, version, (&source, &stored, Role::InTree), path);
    }
    let what = match intake.admit_from_tree(version, "", name) {
        Ok(None) => return Ok(()),
        Ok(Some(stored)) if kind.is_symlink() => {
            let target = fs::read_link(path).map_err(unreadable(path))?;
            return intake.put(
                version,
                &source,
                &stored,
                TreeEntry::Link(target.into_os_string().into_encoded_bytes()),
            );
        }
        Err(_) if kind.is_symlink() => "a symbolic link whose name cannot be stored",
        _ => "a special file",
    };
    intake.skip_in(version, &path.to_string_lossy(), what);
    Ok(())
}

/// Reads a file, and tries again if its size or modification time changed meanwhile.
pub(super) fn read_file(
    intake: &mut Intake<'_>,
    version: &mut Pending,
    (source, stored, role): (&str, &str, Role),
    path: &Path,
) -> Result<()> {
    for _ in 0..READ_ATTEMPTS {
        let file = File::open(path).map_err(unreadable(path))?;
        let before = file.metadata().map_err(unreadable(path))?;
        // Bound the read, or a growing file might never end. Files in /proc claim to be empty.
        let mut input = (&file).take(if before.len() > 0 { before.len() + 1 } else { u64::MAX });
        let taken = document::read(intake, version, (stored, Some(path)), role, &mut input);
        let taken = taken.map_err(|error| error.reading(path))?;
        let after = file.metadata().map_err(unreadable(path))?;
        let state = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        if input.limit() > 0 && state(&before) == state(&after) {
            return put_taken(intake, version, (source, stored, role), taken, metadata_of(&after));
        }
    }
    Err(bad(format!("{path:?} kept changing while it was read; try again when it is at rest")))
}

#[test]
fn a_file_that_vanishes_is_skipped_and_named() {
    use crate::ingest::{Event, Ingest};
    let (folder, mut skipped) = (tempfile::tempdir().unwrap(), Vec::new());
    let source = folder.path().join("source");
    fs::create_dir_all(source.join("c")).unwrap();
    ["a", "b", "d"].iter().for_each(|name| fs::write(source.join(name), name).unwrap());
    let collection =
        crate::store::Store::local(folder.path().join("store")).collection("c").unwrap();
    let ingest = Ingest::new(&collection).on_event(|event| match event {
        Event::Skipped { what, .. } => skipped.push(what),
        _ => drop((fs::remove_file(source.join("b")), fs::remove_dir(source.join("c")))),
    });
    assert_eq!(ingest.add_path(&source).unwrap().documents, 2);
    assert_eq!(skipped, [VANISHED; 2]);
}
