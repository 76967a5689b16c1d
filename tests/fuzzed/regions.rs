//! Any region of any text is an error, or the bases that a plain reading of the text finds there.
//!
//! An input is a region and a text, as [`chunks`] parts them. A text that starts with 0xFE is
//! described as for [`wrapping`], and is stored without its line ends.

use gcis::Archive;
use gcis::fasta::{Fasta, Record};

use crate::answers::chunks;
use crate::forge::{self, Step};
use crate::wrapping;

fn as_it_is(text: &[u8]) -> Archive {
    let segment = forge::patchwork(text, &[Step(text.len() as u64, None)], text);
    Archive::from_bytes(forge::archive_of_patchworks(&[segment], crc32fast::hash(text), &[]))
        .unwrap()
}

fn bases_of(record: &Record, text: &[u8]) -> Vec<u8> {
    let lines = text[record.offset as usize..].split(|&byte| byte == b'\n');
    let own = lines.take_while(|line| !line.starts_with(b">"));
    own.flatten().copied().filter(u8::is_ascii_graphic).collect()
}

pub fn regions(input: &[u8]) {
    let [region, described @ [_, ..]] = chunks(input)[..] else { return };
    let (text, is_unwrapped) = match described {
        [0xFE, picks @ ..] => ([b">a\n", &wrapping::text_of(picks)[..]].concat(), true),
        text => (text.to_vec(), false),
    };
    let mut fasta = Fasta::new(as_it_is(&text).text());
    if is_unwrapped {
        let plain = std::mem::replace(&mut fasta, Fasta::new(wrapping::compressed(&text).text()));
        assert_eq!(
            plain.as_ref().ok().map(Fasta::records),
            fasta.as_ref().ok().map(Fasta::records)
        );
    }
    let Ok(fasta) = fasta else { return };
    for record in fasta.records() {
        assert_eq!(record.length, bases_of(record, &text).len() as u64);
    }
    let Ok(region) = fasta.region(&String::from_utf8_lossy(region)) else { return };
    let Ok(bases) = fasta.bases(&region) else { return };
    let range = region.range();
    assert_eq!(bases, bases_of(region.record(), &text)[range.start as usize..range.end as usize]);
    let length = region.printed_length();
    assert_eq!(fasta.printed(region).map(|chunk| chunk.unwrap().len() as u64).sum::<u64>(), length);
}
