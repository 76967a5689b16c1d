//! Media types by a path's suffix.

pub(super) fn media_type(path: &str) -> &'static str {
    mime_guess::from_path(path).first_raw().unwrap_or("application/octet-stream")
}

/// Like [`media_type`], but corrects `mime_guess`'s outdated types. The API keeps the old ones.
pub(super) fn site_media_type(path: &str) -> &'static str {
    const REGISTERED: [(&str, &str); 6] = [
        ("mjs", "text/javascript"),
        ("cjs", "text/javascript"),
        ("map", "application/json"),
        ("woff", "font/woff"),
        ("otf", "font/otf"),
        ("ttf", "font/ttf"),
    ];
    let suffix = path.rsplit_once('.').map_or("", |(_, suffix)| suffix);
    let found = REGISTERED.iter().find(|(known, _)| known.eq_ignore_ascii_case(suffix));
    found.map_or_else(|| media_type(path), |(_, registered)| registered)
}

/// Whether files of a type are not compressed already.
pub(super) fn is_compressible(media_type: &str) -> bool {
    const ENDINGS: [&str; 9] =
        ["json", "xml", "javascript", "/wasm", "/ttf", "/otf", "-fontobject", "/x-icon", "/x-sh"];
    media_type.starts_with("text/") || ENDINGS.iter().any(|ending| media_type.ends_with(ending))
}
