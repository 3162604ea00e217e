use std::fs;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn read_saved(bytes: &[u8]) -> Result<Source, InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Source::read(&file)
}

/// A small parser in the style of the real ones: the players, and each fault's `for`.
fn story(text: &str) -> Result<(u8, Vec<Duration>), String> {
    let parsed = Source::new("story.toml", text).parse(1, |top| {
        top.allow(&["format", "max-players", "topology", "fault"])?;
        top.optional("topology", |value| value.choice("topology", &["mesh", "ring"]))?;
        let mut spans = Vec::new();
        for fault in top.optional("fault", Value::tables)?.unwrap_or_default() {
            fault.allow(&["for"])?;
            spans.push(fault.require("for")?.duration()?);
        }
        Ok((top.require("max-players")?.integer(2..=128)?, spans))
    });
    parsed.map_err(|error| error.to_string())
}

fn value<T>(text: &str, read: fn(Value<'_>) -> Result<T, InputError>) -> Option<T> {
    Source::new("value.toml", format!("x = {text}")).parse(1, |top| read(top.require("x")?)).ok()
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let plain = "# é🎲\nseed = 1\n";
    for (mark, line_end) in [("", "\n"), ("\u{FEFF}", "\r\n"), ("", "\r")] {
        let text = format!("{mark}{}", plain.replace('\n', line_end));
        let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.into_bytes(), little, big] {
            assert_eq!(read_saved(&bytes).unwrap().text(), plain);
        }
    }
}

#[test]
fn other_encodings_are_refused_at_their_line() {
    let latin1 = read_saved(b"a = 1\r\nb = 2\r# caf\xE9\n").unwrap_err();
    assert!(latin1.to_string().contains(":3: "));
    assert!(latin1.to_string().contains("save the file as UTF-8"));
    assert!(read_saved(b"\xFF\xFE\0\0a\0\0\0").unwrap_err().to_string().contains(":1: "));
    assert!(read_saved(b"a\0\n\0b").unwrap_err().to_string().contains(":2: "));
}

#[test]
fn a_file_may_hold_one_mebibyte() {
    assert!(read_saved(&vec![b'#'; 1 << 20]).is_ok());
    assert!(read_saved(&vec![b'#'; (1 << 20) + 1]).unwrap_err().to_string().contains("1 MiB"));
    #[cfg(unix)]
    assert!(Source::read("/dev/zero").unwrap_err().to_string().contains("1 MiB"));
}

#[test]
fn keys_and_names_match_in_any_case() {
    let text = "Max_Players = 4\nTOPOLOGY = 'Ring'\n[[Fault]]\nfor = '1.5 S'\n[[Fault]]\nfor = 0";
    assert_eq!(story(text), Ok((4, vec![Duration::from_millis(1500), Duration::ZERO])));
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let cases = [
        ("\nmax-plyers = 4", "2: unknown key `max-plyers`; did you mean `max-players`? Allowed: f"),
        ("topology = 'rign'", "1: unknown topology `rign`; did you mean `ring`? Allowed: mesh, r"),
        ("max-players = 1", "1: `max-players` must be a whole number from 2 to 128, not 1"),
        ("max-players = 2\nMAX_PLAYERS = 3", "2: the key `max-players` is given twice"),
        ("[[fault]]\nfor = 0\n\n[[fault]]", "4: the key `for` is missing"),
        ("[fault]\nfor = 5", "2: `for` must be a duration in quotes"),
        ("\n\ntopology = ring", "3: invalid TOML"),
        ("novelty = 1\nformat = 2\n???", "2: format 2 is newer"),
        ("format = 0", "1: `format` must be a version number"),
    ];
    for (text, start) in cases {
        let error = story(text).unwrap_err();
        assert!(error.starts_with(&format!("story.toml:{start}")), "{error}");
    }
}

#[test]
fn numbers_are_read_in_every_notation() {
    assert_eq!(value("'18446744073709551615'", |x| x.u64()), Some(u64::MAX));
    assert_eq!(value("18_446_744_073_709_551_615", |x| x.u64()), Some(u64::MAX));
    assert_eq!(value("0xff", |x| x.u64()), Some(255));
    assert_eq!(value("-1", |x| x.u64()), None);
    assert_eq!(value("-3", |x| x.float()), Some(-3.0));
    assert_eq!(value("1_0.5e1", |x| x.float()), Some(105.0));
    assert_eq!(value("nan", |x| x.float()), None);
}

#[test]
fn durations_need_a_unit_and_whole_milliseconds() {
    for (text, ms) in [("0", 0), ("500ms", 500), ("1.5 s", 1500), ("2M", 120_000), ("0.5m", 30_000)]
    {
        assert_eq!(parse_duration(text), Ok(Duration::from_millis(ms)), "{text}");
    }
    for text in ["", "5", "-1s", "0.5ms", "soon", "1.2.3s", "18446744073709551615ms 1ms"] {
        assert!(parse_duration(text).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn durations_round_trip(ms in prop_oneof![0..5000u64, (0..400u64).prop_map(|n| n * 30_000), any::<u64>()]) {
        let span = Duration::from_millis(ms);
        prop_assert_eq!(parse_duration(&format_duration(span)), Ok(span));
    }

    #[test]
    fn junk_is_refused_by_name(text in r#"(fault|for|format|[\[\]{}="'.,\n 0-9é]){0,30}"#) {
        prop_assert!(story(&text).unwrap_err().starts_with("story.toml:"));
    }
}
