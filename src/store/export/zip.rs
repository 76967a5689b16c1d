//! Writes an export as a zip, from front to back, with Unix modes and links.

use std::io::Write;

use jiff::{Timestamp, tz::TimeZone};
use zip::result::ZipError;
use zip::write::{FullFileOptions, PreparedZipFile};
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use super::contents::{Body, Export, Member};
use super::stream::Status;
use crate::coding::Levels;
use crate::store::Link;
use crate::{Error, Result};

/// The file types of a Unix mode.
const REGULAR: u32 = 0o100_000;
const LINK: u32 = 0o120_000;

/// From this many bytes on, a member has 64-bit sizes. Deflate can make one a little longer.
const LARGE_BYTES: u64 = 3 << 30;

/// The first and the last second that a zip's dates can hold, in 1980 and 2107.
const DATES: (u64, u64) = (315_532_800, 4_354_819_198);

fn failed(error: ZipError) -> Error {
    Error::Output(error.into())
}

/// The options that all members share. The date is in UTC; a field of Info-ZIP says so.
fn dated(seconds: u64) -> Result<FullFileOptions<'static, 'static>, ZipError> {
    let moment = Timestamp::from_second(seconds.clamp(DATES.0, DATES.1) as i64);
    let time = TimeZone::UTC.to_datetime(moment.unwrap_or_default());
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()]
            .map(i8::cast_unsigned);
    let date = DateTime::from_date_and_time(time.year() as u16, month, day, hour, minute, second);
    let options = FullFileOptions::default().last_modified_time(date.unwrap_or_default());
    match u32::try_from(seconds) {
        Ok(seconds) => options.with_extended_timestamp(Some(seconds), None, None),
        Err(_) => Ok(options),
    }
}

impl Export {
    pub(super) fn write_zip(&self, out: &mut dyn Write, status: &Status) -> Result<()> {
        let common = dated(self.version.time).map_err(failed)?.system(System::Unix);
        let options_of = |member: &Member| {
            (common.clone().external_attributes((REGULAR | member.mode) << 16))
                .compression_method(CompressionMethod::Deflated)
                .compression_level(Some(Levels::FAST.gzip.into()))
                .large_file(member.entry.content.length >= LARGE_BYTES)
        };
        let deflate = |member: &Member, text: Vec<u8>| {
            PreparedZipFile::from_data(&member.entry.path, options_of(member), &text)
                .map_err(failed)
        };
        let mut zip = ZipWriter::new_stream(out);
        let append = |member: &Member, body| match body {
            Body::Short(deflated) => zip.add_prepared_file(deflated).map_err(failed),
            Body::Long(document) => {
                zip.start_file(&member.entry.path, options_of(member)).map_err(failed)?;
                document.write_to(&mut zip)
            }
        };
        status.check(self.for_each_member(deflate, append))?;
        // Not `add_symlink`, which takes only a target in UTF-8.
        let append_link = |Link { path, target }: &Link| {
            let options = (common.clone().external_attributes((LINK | 0o777) << 16))
                .compression_method(CompressionMethod::Stored);
            let target = target.as_os_str().as_encoded_bytes();
            zip.add_prepared_file(PreparedZipFile::from_data(path, options, target)?)
        };
        status.check(self.links.iter().try_for_each(append_link).map_err(failed))?;
        let ended = zip.finish().and_then(|mut out| Ok(out.flush()?));
        status.check(ended.map_err(failed))
    }
}
