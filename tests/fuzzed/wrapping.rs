//! Wrapped lines, on the way in and on the way out.
//!
//! An input that starts with 0xFE describes a text, which must come back from compression. Any
//! other lists runs, and then perhaps bytes of the directory to spoil.

use gcis::{Archive, Options};

use crate::answers::{self, chunks, short_text};
use crate::forge::{self, Listing, Run, Step};

pub fn wrapping(input: &[u8]) {
    match input {
        [0xFE, picks @ ..] => check_round_trip(picks),
        _ => check_runs(input),
    }
}

/// Each pair of bytes is some lines of one width, or a byte that stands as it is.
pub fn text_of(picks: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    for &[kind, width] in picks.as_chunks().0 {
        if kind >= 0x80 {
            text.push(width);
            continue;
        }
        for _ in 0..=kind % 8 {
            let start = text.len();
            text.extend((start..start + usize::from(width % 100)).map(|at| b"abaN"[at / 3 % 4]));
            text.extend([&b"\n"[..], b"\r\n", b"\n>a b\n", b""][usize::from(kind / 8 % 4)]);
        }
    }
    text.truncate(4000);
    text
}

pub fn compressed(text: &[u8]) -> Archive {
    let options = Options::new().threads(1).memory(16_000_000);
    Archive::from_bytes(gcis::compress(text, Vec::new(), &options).unwrap()).unwrap()
}

fn check_round_trip(picks: &[u8]) {
    let text = text_of(picks);
    let archive = compressed(&text);
    assert!(answers::check(&archive, picks));
    assert!(short_text(&archive.text()).unwrap() == text);
    for l in (0..text.len()).step_by(text.len() / 20 + 1) {
        let r = (l + l % 70).min(text.len() - 1);
        assert_eq!(archive.text().extract(l as u64, r as u64).unwrap(), text[l..=r]);
    }
}

fn check_runs(input: &[u8]) {
    let parts = chunks(input);
    let (mut stored, mut original, mut runs) = (Vec::new(), Vec::new(), Vec::new());
    for &[kept, width, count] in parts[0].as_chunks().0.iter().take(70) {
        let kept = &b"\n>a\n\nb"[..usize::from(kept % 7)];
        let (is_crlf, width, count) = (width >= 0x80, width % 9 + 1, count % 4 + 1);
        let line = &b"abaabbaba"[..width.into()];
        let ending: &[u8] = if is_crlf { b"\r\n" } else { b"\n" };
        stored.extend([kept, &line.repeat(count.into())].concat());
        original.extend([kept, &[line, ending].concat().repeat(count.into())].concat());
        runs.push(Run {
            kept: kept.len() as u64,
            kept_newlines: forge::newlines_in(kept),
            width: width.into(),
            is_crlf,
            count: count.into(),
        });
    }
    stored.extend(b"end\n");
    original.extend(b"end\n");

    let segments = [forge::patchwork(&stored, &[Step(stored.len() as u64, None)], &stored)];
    let listing = Listing {
        document_ends: &[stored.len() as u64],
        checksums: &[crc32fast::hash(&original).into()],
        runs: &runs,
        stored_checksums: &[crc32fast::hash(&stored).into()],
        ..Listing::default()
    };
    let mut directory = forge::directory_in_format_2(&segments, &listing);
    let spoils = parts.get(1).map_or(&[][..], |bytes| bytes.as_chunks().0);
    for &[high, low, value] in spoils {
        let at = usize::from(u16::from_be_bytes([high, low])) % directory.len();
        directory[at] = value;
    }
    let Ok(archive) = Archive::from_bytes(forge::archive_in_format_2(&segments, &directory)) else {
        return assert!(!spoils.is_empty());
    };
    let is_sound = answers::check(&archive, input);
    gcis::fasta::Fasta::new(archive.text()).ok();
    let mut whole = Vec::new();
    let is_whole = archive.text().write_to(&mut whole).is_ok();
    assert!(!is_whole || whole == original);
    assert!(is_sound && is_whole || !spoils.is_empty());
}
