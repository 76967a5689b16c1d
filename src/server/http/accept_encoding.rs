//! The `Accept-Encoding` header, as RFC 9110 section 12.5.3 defines it.

use crate::coding::Coding;

/// The coding that the client prefers. A tie goes to zstd, which is smaller and quicker.
pub(super) fn preferred(header: &str) -> Option<Coding> {
    let weight_of = |wanted: &str| {
        header.split(',').find_map(|item| {
            let (name, weight) = item.split_once(';').unwrap_or((item, "q=1"));
            let weight =
                weight.trim().strip_prefix(['q', 'Q']).and_then(|rest| rest.strip_prefix('='));
            let weight =
                || weight.and_then(|text| text.parse().ok()).filter(|q| (0.0..=1.0).contains(q));
            name.trim().eq_ignore_ascii_case(wanted).then(|| weight().unwrap_or(0f32))
        })
    };
    let weighed = [Coding::Gzip, Coding::Zstd]
        .map(|coding| (weight_of(coding.name()).or_else(|| weight_of("*")).unwrap_or(0.0), coding));
    let (weight, coding) = weighed.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    (weight > 0.0 && weight >= weight_of("identity").unwrap_or(0.0)).then_some(coding)
}

#[test]
fn weights_decide_and_zero_forbids() {
    for (header, expected) in [
        ("gzip, deflate, br, zstd", Some("zstd")),
        ("GZIP", Some("gzip")),
        ("zstd;q=0.5, gzip ; Q=0.8", Some("gzip")),
        ("*, zstd;q=0", Some("gzip")),
        ("gzip;q=0.1, identity", None),
        ("gzip;q=0, zstd;q=NaN, br", None),
        ("", None),
    ] {
        assert_eq!(preferred(header).map(Coding::name), expected, "{header}");
    }
}
