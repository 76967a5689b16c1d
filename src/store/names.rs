//! Which names are allowed. None of them can lead outside a store or an export folder.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::{Error, Result};

/// In bytes. Escaping can triple it, and the result must fit a 255-byte file name.
const MAX_COLLECTION: usize = 80;
pub(crate) const MAX_LABEL: usize = 255;
pub(crate) const MAX_PATH: usize = 4096;
pub(crate) const MAX_MESSAGE: usize = 1 << 20;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

pub(crate) fn refuse(kind: &'static str, name: &str, reason: &'static str) -> Error {
    Error::BadName { kind, name: name.chars().take(300).collect(), reason }
}

fn check(kind: &'static str, name: &str, faults: &[(bool, &'static str)]) -> Result<()> {
    let fault = faults.iter().find(|(found, _)| *found);
    fault.map_or(Ok(()), |(_, reason)| Err(refuse(kind, name, reason)))
}

pub(crate) fn check_collection(name: &str) -> Result<()> {
    let faults = [
        (matches!(name, "" | "." | ".."), "it is empty, . or .."),
        (name.contains('/'), "it has a slash"),
        (name.contains(char::is_control), "it has a control character"),
        (name.len() > MAX_COLLECTION, "it is over 80 bytes long"),
    ];
    check("collection name", name, &faults)
}

pub(crate) fn check_label(label: &str) -> Result<()> {
    let faults = [
        (label.is_empty(), "it is empty"),
        (label.contains(char::is_control), "it has a control character"),
        (label.len() > MAX_LABEL, "it is over 255 bytes long"),
    ];
    check("label", label, &faults)
}

pub(crate) fn check_message(message: &str) -> Result<()> {
    check("message", message, &[(message.len() > MAX_MESSAGE, "it is over 1 MiB long")])
}

pub(crate) fn check_path(path: &str) -> Result<()> {
    let faults = [
        (
            path.as_bytes().split(|&byte| byte == b'/').any(|it| matches!(it, b"" | b"." | b"..")),
            "a part of it is empty, . or ..",
        ),
        (path.contains('\0'), "it has a NUL"),
        (path.len() > MAX_PATH, "it is over 4096 bytes long"),
    ];
    check("path", path, &faults)
}

pub(crate) fn check_link_target(path: &str, target: &[u8]) -> Result<()> {
    let is_possible = (1..MAX_PATH).contains(&target.len()) && !target.contains(&0);
    check(
        "link",
        path,
        &[(!is_possible, "its target is empty, has a NUL, or is over 4095 bytes long")],
    )
}

/// A collection's folder. Capitals are escaped too, for file systems that ignore case, and the
/// escape is `=`, which S3 keys take as it is.
pub(super) fn folder_of(collection: &str) -> String {
    let escape = |c: char| match c.is_ascii_uppercase() {
        true => format!("%{:02X}", c as u8),
        false => utf8_percent_encode(c.encode_utf8(&mut [0; 4]), ESCAPED).to_string(),
    };
    collection.chars().map(escape).collect::<String>().replace('%', "=")
}

pub(super) fn advice_on_folder(folder: &str) -> String {
    format!(
        "the folder {folder:?} holds a collection, but gcis would have named it {:?}; rename it so",
        folder_of(folder)
    )
}

/// None for a folder that is not ours.
pub(crate) fn collection_of(folder: &str) -> Option<String> {
    let name = percent_decode_str(&folder.replace('=', "%")).decode_utf8().ok()?.into_owned();
    (check_collection(&name).is_ok() && folder_of(&name) == folder).then_some(name)
}
