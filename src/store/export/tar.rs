//! Writes an export as a tar: its documents and then its links, each with the version's time.

use std::io::{self, Write};

use super::contents::{Body, Export, Member};
use super::stream::Status;
use crate::store::{Link, Snapshot, Version};
use crate::{Error, Result};

const BLOCK: u64 = 512;

impl Snapshot {
    /// Writes a version's documents and then its links as a tar, each with the version's time.
    pub fn export_tar(&self, version: &Version, out: impl Write) -> Result<()> {
        let status = Status::default();
        Export::new(self, version, "")?.write_tar(&mut status.watch(out), &status)
    }
}

impl Export {
    pub(super) fn write_tar(&self, out: &mut dyn Write, status: &Status) -> Result<()> {
        let mut tar = tar::Builder::new(out);
        // The bytes go around the builder, which would copy them once more.
        let append = |member: &Member, body: Body<Vec<u8>>| {
            let length = member.entry.content.length;
            let mut header = self.header_for(length, member.mode);
            tar.append_data(&mut header, &member.entry.path, io::empty()).map_err(Error::Output)?;
            match body {
                Body::Short(text) => tar.get_mut().write_all(&text).map_err(Error::Output)?,
                Body::Long(document) => document.write_to(tar.get_mut())?,
            }
            let padding =
                &[0; BLOCK as usize][..(length.next_multiple_of(BLOCK) - length) as usize];
            tar.get_mut().write_all(padding).map_err(Error::Output)
        };
        status.check(self.for_each_member(|_, text| Ok(text), append))?;
        let ended = (self.links.iter().try_for_each(|link| self.append_link(&mut tar, link)))
            .and_then(|()| tar.finish())
            .and_then(|()| tar.get_mut().flush());
        status.check(ended.map_err(Error::Output))
    }

    fn header_for(&self, length: u64, mode: u32) -> tar::Header {
        let mut header = tar::Header::new_gnu();
        header.set_size(length);
        header.set_mode(mode);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(self.version.time);
        header
    }

    /// Not `Builder::append_link`, which normalizes the target: that must be kept byte for byte.
    fn append_link(&self, tar: &mut tar::Builder<impl Write>, link: &Link) -> io::Result<()> {
        let mut header = self.header_for(0, 0o777);
        let target = link.target.as_os_str().as_encoded_bytes();
        header.set_entry_type(tar::EntryType::Symlink);
        if header.set_link_name_literal(target).is_err() {
            let mut long = self.header_for(target.len() as u64 + 1, 0o644);
            long.set_entry_type(tar::EntryType::GNULongLink);
            tar.append_data(&mut long, "@LongLink", io::Read::chain(target, &[0][..]))?;
            header.set_link_name_literal(&target[..100])?;
        }
        tar.append_data(&mut header, &link.path, io::empty())
    }
}
