use std::io::{self, Read};

use fastrand::Rng;
use gcis::{Archive, Options, Profile};

use crate::reading::check_against;
use crate::{least_memory, stored, texts};

/// The size of the archive, after a check of its content.
fn round_trip(text: &[u8], options: &Options) -> usize {
    let bytes = stored(&[text], options);
    let (size, archive) = (bytes.len(), Archive::from_bytes(bytes).unwrap());
    archive.verify().unwrap();
    check_against(&archive.text(), text, &mut Rng::with_seed(1));
    size
}

#[test]
fn every_tiny_text_comes_back() {
    let alphabet = [0, b'\n', 0xFF];
    for length in 0..=5 {
        for number in 0..3usize.pow(length) {
            let text: Vec<_> = (0..length).map(|i| alphabet[number / 3usize.pow(i) % 3]).collect();
            for profile in [Profile::Default, Profile::Paper] {
                assert!(round_trip(&text, &Options::new().profile(profile)) < 200);
            }
        }
    }
}

#[test]
fn regular_texts_take_a_few_kilobytes() {
    const LENGTH: usize = 6_000_000;
    let bytes: Vec<u8> = (0..=255).collect();
    let staircase: Vec<u8> = (0..LENGTH).map(|i| (i * 256 / LENGTH) as u8).collect();
    let texts = [
        vec![0; LENGTH],
        vec![0xFF; LENGTH],
        texts::periodic(b"ab", LENGTH),
        texts::periodic(&bytes, LENGTH),
        texts::periodic(&texts::prose(1, 1001), LENGTH),
        texts::fibonacci(LENGTH),
        texts::thue_morse(LENGTH),
        staircase.iter().rev().copied().collect(),
        staircase,
    ];
    for (index, text) in texts.iter().enumerate() {
        let size = round_trip(text, &Options::new());
        assert!(size < 3000, "text {index} takes {size} bytes");
    }
}

#[test]
fn counting_up_or_down_comes_back() {
    for text in [texts::counting(0..300_000), texts::counting((0..300_000).rev())] {
        assert!(round_trip(&text, &Options::new()) < text.len());
    }
}

#[test]
fn incompressible_text_grows_by_under_one_percent() {
    let wide: Vec<u8> = (0..150).collect();
    let half_noise = [texts::noise(4, 500_000), texts::over(&wide, 5, 500_000)].concat();
    for text in [
        texts::noise(1, 1_000_000),
        texts::noise(2, 20_000_000),
        texts::over(&wide, 3, 1_000_000),
        half_noise,
    ] {
        for options in [Options::new(), least_memory()] {
            assert!(round_trip(&text, &options) < text.len() + text.len() / 100);
        }
    }
}

#[test]
fn positions_past_four_gibibytes_are_right() {
    struct Repeated(Vec<u8>, usize);
    impl Read for Repeated {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            let count = (&self.0[self.1..]).read(out)?;
            self.1 = (self.1 + count) % self.0.len();
            Ok(count)
        }
    }
    let unit = [texts::prose(1, 999_999), b"\n".to_vec()].concat();
    let lines_per_unit = unit.iter().filter(|&&byte| byte == b'\n').count() as u64;
    let input = Repeated(unit.clone(), 0).take(4_300_000_000).chain(&b"the end"[..]);
    let archive =
        Archive::from_bytes(gcis::compress(input, Vec::new(), &Options::new()).unwrap()).unwrap();
    archive.verify().unwrap();
    let text = archive.text();
    for position in [(1 << 32) - 50, 4_299_000_123] {
        let expected = &unit[position as usize % unit.len()..][..100];
        assert_eq!(text.extract(position, position + 99).unwrap(), expected);
    }
    assert_eq!(
        text.line_range(4300 * lines_per_unit + 1, u64::MAX).unwrap(),
        4_300_000_000..4_300_000_007
    );
}
