//! Parses times in common formats. A zone is honoured or refused, never dropped.

use jiff::fmt::temporal::Pieces;
use jiff::fmt::{rfc2822, strtime};
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, civil};

/// The only zone abbreviations accepted, since others are ambiguous.
const UTC: [&str; 3] = ["UTC", "GMT", "Z"];

/// ISO 8601, with an offset, a zone such as `[Europe/Berlin]`, or neither.
fn iso(text: &str, bare: civil::Time) -> Option<Timestamp> {
    let pieces = Pieces::parse(text).ok()?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => TimeZone::fixed(offset),
        None => pieces.to_time_zone().ok()?.unwrap_or(TimeZone::UTC),
    };
    let time = pieces.date().to_datetime(pieces.time().unwrap_or(bare));
    zone.to_timestamp(time).ok().or(Some(Timestamp::MAX).filter(|_| time.year() > 0))
}

/// Parses a time. The zone defaults to UTC, and the time of day to `bare`.
pub(crate) fn parse(text: &str, bare: civil::Time) -> Option<Timestamp> {
    let words = Vec::from_iter(text.split_whitespace());
    let is_offset = |word: &str| word.starts_with(['+', '-']);
    let offset_of = |word: &str| match UTC.contains(&word) {
        true => Some(Offset::UTC),
        false => Pieces::parse(&format!("2000-01-01T00:00{word}"))
            .ok()
            .filter(|_| is_offset(word))?
            .to_numeric_offset(),
    };
    let at = |time: civil::DateTime, zone: &str| offset_of(zone)?.to_timestamp(time).ok();
    let ctime = |[month, day, time, year]: [&str; 4]| {
        strtime::parse("%b %d %H:%M:%S %Y", format!("{month} {day:0>2} {time} {year}"))
            .ok()?
            .to_datetime()
            .ok()
    };
    iso(text, bare).or_else(|| match words[..] {
        // git's raw format.
        [seconds, zone] if is_offset(zone) && offset_of(zone).is_some() && seconds.len() >= 9 => {
            Timestamp::from_second(seconds.parse().ok()?).ok()
        }
        // git's iso format and SQL. Go adds the zone's name to its offset.
        [day, time, zone, ref name @ ..]
            if day.contains('-') && (name.is_empty() || name.len() == 1 && is_offset(zone)) =>
        {
            let pieces = Pieces::parse(&format!("{day}T{time}")).ok()?.into_owned();
            let is_plain = pieces.offset().is_none() && pieces.time_zone_annotation().is_none();
            at(pieces.date().to_datetime(pieces.time().filter(|_| is_plain)?), zone)
        }
        // Mail and HTTP. That parser would take any unknown name of a zone for UTC.
        [.., time, zone] if time.contains(':') && offset_of(zone).is_some() => {
            rfc2822::DateTimeParser::new().parse_timestamp(text).ok()
        }
        // git's default format, and that of `date`.
        [_, month, day, time, year, zone] if offset_of(zone).is_some() => {
            at(ctime([month, day, time, year])?, zone)
        }
        [_, month, day, time, zone, year] => at(ctime([month, day, time, year])?, zone),
        _ => None,
    })
}

#[test]
fn zones_are_honoured_or_refused() {
    let read = |text| parse(text, civil::Time::MIN).map(|time| time.to_string());
    for text in [
        "2024-03-01T11:00:00Z",
        "2024-03-01 11:00",
        "2024-03-01T12:00:00+01:00",
        "2024-03-01 12:00:00 +0100",
        "2024-03-01 11:00:00 UTC",
        "2024-03-01 12:00:00.000 +0100 CET",
        "2024-03-01T12:00:00[Europe/Berlin]",
        "2024-03-01 06:00:00-05",
        "Fri, 1 Mar 2024 12:00:00 +0100",
        "Fri, 01 Mar 2024 11:00:00 GMT",
        "Fri Mar 1 12:00:00 2024 +0100",
        "Fri Mar  1 11:00:00 UTC 2024",
        "1709290800 +0100",
    ] {
        assert_eq!(read(text).as_deref(), Some("2024-03-01T11:00:00Z"), "{text}");
    }
    assert_eq!(read("2024-07-01[Europe/Berlin]").unwrap(), "2024-06-30T22:00:00Z");
    for text in [
        "2024-03-01 12:00:00 CET",
        "2024-03-01T12:00:00[Europe/Nowhere]",
        "Fri, 1 Mar 2024 12:00:00 IST",
        "Fri Mar  1 12:00:00 CET 2024",
        "2024-03-01 12:00:00+01:00 UTC",
        "2024-03-01 +0100",
        "",
    ] {
        assert_eq!(read(text), None, "{text}");
    }
}
