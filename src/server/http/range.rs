//! The `Range` header, as RFC 9110 section 14 defines it.
//!
//! The `headers` crate will not do here: it drops a suffix that is longer than the document, and
//! takes a malformed range for one that is absent.

use std::ops::Range;

use crate::archive::whole_number;
use crate::server::problem::Problem;

/// The satisfiable ranges of a header, clamped to a document of `length` bytes, in the order
/// asked. None if the header is to be ignored: it is malformed, or is of another unit.
pub(super) fn parse(header: &str, length: u64) -> Option<Vec<Range<u64>>> {
    let (unit, set) = header.split_once('=')?;
    if !unit.eq_ignore_ascii_case("bytes") {
        return None;
    }
    let specs = set.split(',').map(|spec| spec.trim_matches([' ', '\t'])).filter(|s| !s.is_empty());
    // A suffix of an empty document is satisfiable, but no Content-Range can describe it.
    if length == 0
        && specs.clone().any(|spec| spec.strip_prefix('-').and_then(whole_number) > Some(0))
    {
        return None;
    }
    let mut ranges = specs.map(|spec| clamp(spec, length)).collect::<Option<Vec<_>>>()?;
    let asked = ranges.len();
    ranges.retain(|range| !range.is_empty());
    (asked > 0).then_some(ranges)
}

pub(super) fn content_range(range: &Range<u64>, length: u64) -> String {
    format!("bytes {}-{}/{length}", range.start, range.end - 1)
}

pub(super) fn none_satisfiable(length: u64) -> Problem {
    Problem::unsatisfiable(format!("no range is inside the {length} bytes"), length)
}

fn clamp(spec: &str, length: u64) -> Option<Range<u64>> {
    match spec.split_once('-')? {
        ("", suffix) => Some(length.saturating_sub(whole_number(suffix)?)..length),
        (first, "") => Some(whole_number(first)?..length),
        (first, last) => {
            let (first, last) = (whole_number(first)?, whole_number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(length))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    fn ends(header: &str) -> Option<Vec<(u64, u64)>> {
        parse(header, 100).map(|ranges| ranges.iter().map(|r| (r.start, r.end)).collect())
    }

    #[test]
    fn ranges_are_clamped_or_dropped() {
        assert_eq!(ends("bytes=0-0"), Some(vec![(0, 1)]));
        assert_eq!(ends("Bytes=90-, ,-5,-500"), Some(vec![(90, 100), (95, 100), (0, 100)]));
        assert_eq!(ends("bytes=5-99999999999999999999999"), Some(vec![(5, 100)]));
        assert_eq!(ends("bytes=100-,-0,200-300"), Some(vec![]));
    }

    #[test]
    fn malformed_headers_are_ignored() {
        for header in
            ["", "bytes=", "bytes=-", "bytes=5-4", "bytes=+1-2", "bytes=0-1,x", "lines=1-2"]
        {
            assert_eq!(ends(header), None, "{header}");
        }
    }
}
