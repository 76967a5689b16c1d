//! A commit's message and time, read as leniently as git reads them.

use encoding_rs::WINDOWS_1252;
use gix::Commit;

use crate::ingest::encodings::encoding_named;
use crate::store::names;

fn header<'a>(commit: &'a Commit<'_>, name: &str) -> Option<&'a [u8]> {
    let mut lines = commit.data.split(|&byte| byte == b'\n').take_while(|line| !line.is_empty());
    lines.find_map(|line| line.strip_prefix(name.as_bytes())?.strip_prefix(b" "))
}

/// The commit's message, and the name of its encoding if that is unknown and text was lost.
pub(super) fn message_of(commit: &Commit<'_>) -> (String, Option<String>) {
    let (raw, label) =
        (commit.message_raw_sloppy(), header(commit, "encoding").map(String::from_utf8_lossy));
    let (message, unknown) = match (label.as_deref().map(encoding_named), str::from_utf8(raw)) {
        (Some(Some(encoding)), _) => (encoding.decode_without_bom_handling(raw).0, None),
        (_, Ok(text)) => (text.into(), None),
        // Git also assumes Latin-1 for a message that is not UTF-8.
        (None, Err(_)) => (WINDOWS_1252.decode_without_bom_handling(raw).0, None),
        (Some(None), Err(_)) => (String::from_utf8_lossy(raw), label.map(String::from)),
    };
    let message = message.trim_end();
    (message[..message.floor_char_boundary(names::MAX_MESSAGE)].to_owned(), unknown)
}

/// In seconds since 1970. Old repositories have odd zones and addresses, which do not matter here.
pub(super) fn time_of(commit: &Commit<'_>) -> u64 {
    let after_address =
        header(commit, "committer").and_then(|line| line.rsplit(|&byte| byte == b'>').next());
    let seconds = after_address
        .and_then(|rest| str::from_utf8(rest).ok()?.split_whitespace().next()?.parse().ok());
    seconds.unwrap_or(0)
}
