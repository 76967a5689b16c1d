//! A worker reads the contents of one part from wherever the scans found them.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::messages::{Compress, Location};
use crate::ingest::names::{bad, unreadable};
use crate::ingest::readers::compression::{Compression, Decoding, decompress};
use crate::store::distributed::Worker;
use crate::{Error, Result};

fn open(path: &Path, is_unpacked: bool) -> Result<Box<dyn Read>> {
    let mut file = BufReader::new(File::open(path).map_err(unreadable(path))?);
    let compression = Compression::of(file.fill_buf().map_err(unreadable(path))?);
    Ok(match compression.filter(|_| is_unpacked) {
        Some(kind) => Box::new(decompress(kind, file, Decoding::Serial).map_err(unreadable(path))?),
        None => Box::new(file),
    })
}

impl Compress {
    pub(super) fn compress(self, worker: &Worker) -> Result<Vec<u8>> {
        let Self { part, locations, source, set_aside } = self;
        let open_archive = |(&number, archive)| Ok((number, worker.open(archive)?));
        let archives = set_aside.iter().map(open_archive).collect::<Result<HashMap<_, _>>>()?;
        worker.import(&part, |spool| {
            let mut take = |member, input: &mut dyn Read, from: &Path| {
                let is_same =
                    spool(member, input).map_err(|error| error.unwrap_input().reading(from))?;
                let changed = || {
                    bad(format!("{from:?} changed during the import; try again when it is at rest"))
                };
                is_same.then_some(()).ok_or_else(changed)
            };
            let mut blobs = Vec::new();
            for (member, location) in locations.iter().enumerate() {
                match location {
                    Location::File { path, is_unpacked } => {
                        take(member, &mut open(path.as_ref(), *is_unpacked)?, path.as_ref())?;
                    }
                    Location::SetAside { archive, document } => {
                        let document =
                            archives.get(archive).ok_or(Error::Abandoned)?.document(*document)?;
                        take(member, &mut document.reader(), source.as_ref())?;
                    }
                    Location::Blob(id) => blobs.push((member, id.as_slice())),
                }
            }
            // Git stores a path's versions as deltas of each other, so read them together.
            blobs.sort_by_key(|&(member, _)| &part.members[member].path);
            #[cfg(feature = "git")]
            if !blobs.is_empty() {
                let memory = worker.collection.options().memory_limit();
                super::git::read_blobs(source.as_ref(), memory, &blobs, |member, mut bytes| {
                    take(member, &mut bytes, source.as_ref())
                })?;
            }
            Ok(())
        })
    }
}
