//! From the bytes that editors save to text with `\n` line ends.

/// Bytes that are neither UTF-8 nor UTF-16 text.
pub(super) struct Undecodable {
    pub line: usize,
}

impl Undecodable {
    fn after(readable: &str) -> Self {
        Self { line: normalise(readable).matches('\n').count() + 1 }
    }
}

/// Decodes UTF-8 or UTF-16. A TOML file starts with an ASCII character, so UTF-16 without a
/// byte-order mark shows itself by a zero in the first two bytes.
pub(super) fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }?;
    // UTF-32 and binary files can pass for UTF-16, but not without NULs.
    match text.split_once('\0') {
        Some((readable, _)) => Err(Undecodable::after(readable)),
        None => Ok(text),
    }
}

/// `text` without a byte-order mark, and with `\n` for every kind of line end.
pub(super) fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n")
}

fn utf8(bytes: &[u8]) -> Result<String, Undecodable> {
    match bytes.utf8_chunks().next() {
        Some(chunk) if !chunk.invalid().is_empty() => Err(Undecodable::after(chunk.valid())),
        chunk => Ok(chunk.map_or("", |chunk| chunk.valid()).to_owned()),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| Undecodable::after(&text))?);
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(Undecodable::after(&text)) }
}
