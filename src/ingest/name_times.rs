//! Parses the date, time of day and zone in a name.

use jiff::civil;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

use super::name_dates::{Date, Token, tokens};
use super::names::bad;
use super::order::VersionOrder;
use crate::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NamedTime {
    pub seconds: u64,
    /// False if the name has only a month. `seconds` is then the start of that month.
    pub has_day: bool,
}

/// Reads up to `most` two-digit numbers, as in 13-05 or 1305. Also returns the tokens consumed.
fn pairs_in(tokens: &[Token], most: usize) -> (Vec<i8>, usize) {
    let (mut pairs, mut taken) = (Vec::new(), 0);
    for token in tokens.iter().take_while(|token| token.is_number()) {
        // An hour may have one digit, as in 9.30.15.
        let is_hour = taken == 0
            && token.text.len() == 1
            && tokens
                .get(1)
                .is_some_and(|next| next.text.len() == 2 && matches!(&*next.separator, ":" | "."));
        if is_hour {
            (pairs, taken) = (vec![(token.text.as_bytes()[0] - b'0') as i8], 1);
            continue;
        }
        let is_offset = taken > 0 && token.separator == "+"
            || taken == 2 && token.separator != tokens[1].separator;
        if token.text.len() % 2 == 1 || pairs.len() + token.text.len() / 2 > most || is_offset {
            break;
        }
        pairs.extend(
            token
                .text
                .as_bytes()
                .chunks(2)
                .map(|pair| ((pair[0] - b'0') * 10 + pair[1] - b'0') as i8),
        );
        taken += 1;
    }
    (pairs, taken)
}

/// Returns `[year, month, day]`, with 0 for a missing day, and the tokens after the date.
fn day_in(tokens: &[Token], order: &VersionOrder) -> Option<([u32; 3], Vec<Token>)> {
    // A full ISO date wins over any date that the numbers before it could form.
    let has_iso_date = tokens.windows(3).any(|three| {
        let is_part = |token: &Token, last| {
            token.text.len() == 2 && token.separator == "-" && token.value_in(1..=last).is_some()
        };
        three[0].text.len() == 4
            && three[0].value_in(1970..=2099).is_some()
            && is_part(&three[1], 12)
            && is_part(&three[2], 31)
    });
    if let Some(Date { place, mut fields, .. }) = order.date_in(tokens).filter(|_| !has_iso_date) {
        // As in 2024-Mar-05.
        let day =
            tokens.get(place.end).filter(|_| fields[2] == 0 && tokens[place.start].text.len() == 4);
        let day = day.and_then(|day| day.value_in(1..=31));
        fields[2] = day.unwrap_or(fields[2]);
        return Some((fields, tokens[place.end + usize::from(day.is_some())..].to_vec()));
    }
    (0..tokens.len()).find_map(|at| {
        let (Token { text, .. }, rest) = (&tokens[at], &tokens[at + 1..]);
        let year = text.get(..4)?.parse().ok().filter(|year| (1970..=2099).contains(year))?;
        let part =
            |start| text.get(start..start + 2).map_or(Some(0), |digits: &str| digits.parse().ok());
        let (month, day, rest) = match text.len() {
            4 => {
                let day = rest.get(1).and_then(|day| day.value_in(1..=31));
                (
                    rest.first()?.value_in(1..=12)?,
                    day.unwrap_or(0),
                    rest[1 + usize::from(day.is_some())..].to_vec(),
                )
            }
            6 | 8 => (part(4)?, part(6)?, rest.to_vec()),
            10 | 12 | 14 => (
                part(4)?,
                part(6)?,
                [&[Token { separator: String::new(), text: text[8..].to_owned() }], rest].concat(),
            ),
            _ => return None,
        };
        (1..=12).contains(&month).then_some(([year, month, day], rest))
    })
}

/// The zone offset, in seconds east of UTC. A zone's name is an error, since names are ambiguous.
/// `is_iso` means that a hyphen after the time starts an offset, and not a serial number.
fn offset_in(tokens: &[Token], is_iso: bool, name: &str) -> Result<i32> {
    const ZONES: [&str; 16] = [
        "aest", "bst", "cdt", "cest", "cet", "cst", "edt", "eet", "est", "ist", "jst", "mdt",
        "msk", "mst", "pdt", "pst",
    ];
    let is_utc = |token: &Token| {
        ["Z", "UTC", "GMT"].iter().any(|zone| zone.eq_ignore_ascii_case(&token.text))
    };
    let has_utc = tokens.first().is_some_and(is_utc);
    let is_signed = is_iso && !has_utc || has_utc && tokens[0].text.len() > 1;
    let tokens = &tokens[usize::from(has_utc)..];
    let Some(first) = tokens.first() else { return Ok(0) };
    let is_capitals = (2..=5).contains(&first.text.len())
        && first.text.ends_with('T')
        && first.text.bytes().all(|b| b.is_ascii_uppercase());
    let is_zone = !has_utc
        && first.separator != "."
        && (is_capitals
            || first.separator.ends_with('[')
            || ZONES.contains(&&*first.text.to_ascii_lowercase()));
    let numbers = match first.value_in(0..=9).filter(|_| first.text.len() == 1) {
        Some(hours) if pairs_in(tokens, 2).1 == 0 => vec![hours as i8],
        _ => pairs_in(tokens, 2).0,
    };
    match (first.separator.trim_start_matches([' ', '_']), &numbers[..]) {
        (sign @ ("+" | "-"), &[hours @ ..=14, ref minutes @ ..])
            if sign == "+" || is_signed || matches!(minutes, [0 | 30 | 45]) =>
        {
            let seconds =
                3600 * i32::from(hours) + 60 * i32::from(minutes.first().copied().unwrap_or(0));
            Ok(if sign == "+" { seconds } else { -seconds })
        }
        (sign, _) if is_zone || sign == "+" => Err(bad(format!(
            "{name:?} has a time zone that gcis cannot be sure of; only Z and offsets such as +0100 are read"
        ))),
        _ => Ok(0),
    }
}

/// The time in a name, by default in UTC and at midnight. If there is no date, ten digits are read
/// as Unix seconds, and thirteen as milliseconds.
pub(super) fn time_in(name: &str, order: &VersionOrder) -> Result<Option<NamedTime>> {
    let tokens = tokens(name);
    let Some(([year, month, day], rest)) = day_in(&tokens, order) else {
        let epoch = tokens
            .iter()
            .find(|token| matches!(token.text.len(), 10 | 13) && token.text.starts_with('1'));
        return Ok(epoch
            .and_then(|token| token.text.get(..10)?.parse().ok())
            .map(|seconds| NamedTime { seconds, has_day: true }));
    };
    let is_link = |token: &Token| matches!(&*token.text.to_ascii_lowercase(), "t" | "at");
    let rest = &rest[usize::from(rest.first().is_some_and(is_link))..];
    let has_only_offset =
        rest.first().is_some_and(|token| token.separator == "+" && token.is_number());
    let (mut clock, taken) = if has_only_offset { Default::default() } else { pairs_in(rest, 3) };
    let is_iso = taken > 1 && rest[1].separator == ":";
    let mut rest = &rest[taken..];
    if clock.len() == 3
        && rest.first().is_some_and(|fraction| fraction.separator == "." && fraction.is_number())
    {
        rest = &rest[1..];
    }
    if let Some(half) = rest
        .first()
        .map(|token| token.text.to_ascii_lowercase())
        .filter(|text| !clock.is_empty() && matches!(&**text, "am" | "pm"))
    {
        (clock[0], rest) = (clock[0] % 12 + 12 * i8::from(half == "pm"), &rest[1..]);
    }
    let offset =
        if clock.is_empty() && !has_only_offset { 0 } else { offset_in(rest, is_iso, name)? };
    clock.resize(3, 0);
    let time = civil::Time::new(clock[0], clock[1], clock[2], 0).unwrap_or_default();
    let moment = civil::Date::new(year as i16, month as i8, day.max(1) as i8)
        .and_then(|date| Offset::from_seconds(offset)?.to_timestamp(date.to_datetime(time)));
    let seconds = moment.ok().and_then(|moment| moment.as_second().try_into().ok());
    Ok(seconds.map(|seconds| NamedTime { seconds, has_day: day > 0 }))
}

/// The Unix time of the first substring that fits a `strftime` format, without splitting a number.
/// The zone defaults to UTC, and the day to the first of the month.
pub(super) fn time_by_format(name: &str, format: &str) -> Option<u64> {
    let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let is_edge = |at: usize| at == 0 || !(is_digit(at - 1) && is_digit(at));
    (0..name.len()).filter(|&start| is_edge(start)).find_map(|start| {
        let (mut parts, length) =
            BrokenDownTime::parse_prefix(format, &name.as_bytes()[start..]).ok()?;
        if parts.to_date().is_err() && parts.day().is_none() {
            parts.set_month(parts.month().or(Some(1))).and(parts.set_day(Some(1))).ok()?;
        }
        parts.set_offset(parts.offset().or(Some(Offset::UTC)));
        let seconds = parts.to_timestamp().ok()?.as_second();
        seconds.try_into().ok().filter(|_| is_edge(start + length))
    })
}

#[test]
fn names_give_their_times() {
    let time = |name| {
        time_in(name, &VersionOrder::of([name]))
            .map(|time| time.map(|time| crate::store::Selector::AsOf(time.seconds).to_string()))
    };
    for (names, expected) in [
        (
            "counts-2024-03-15.csv.gz 20240315.json 15.03.2024 03-15-2024 15Mar2024 2024-Mar-15 v2_2024_3_15 host-10-01-2024-03-15",
            "2024-03-15T00:00:00Z",
        ),
        ("03-2024.csv March-2024 2024-03 202403", "2024-03-01T00:00:00Z"),
        (
            "2024-03-15T13:05:00Z 20240315T130500 202403151305 2024-03-15_13-05.csv 2024-03-15T14:05+01:00 \
             2024-03-15T08:05:00.120-0500 2024-03-15_01.05PM 2024-03-15T08:05-05:00 2024-03-15T08:05:00-05 \
             2024-03-15_08.05_UTC-5 2024-03-15_at_1.05.00_PM 1710507900.json 1710507900123",
            "2024-03-15T13:05:00Z",
        ),
    ] {
        for name in names.split(' ') {
            assert_eq!(time(name).unwrap().as_deref(), Some(expected), "{name}");
        }
    }
    assert!(
        ["wren-1.2", "2024", "2024-02-30"].into_iter().all(|name| time(name).unwrap().is_none())
    );
    assert_eq!(time("Q3-2024").unwrap().as_deref(), Some("2024-07-01T00:00:00Z"));
    for name in ["2024-03-15_13-05_CET.csv", "2024-03-15_13-05_msk", "2024-03-15T13:05[Berlin]"] {
        assert!(time(name).is_err(), "{name}");
    }
}
