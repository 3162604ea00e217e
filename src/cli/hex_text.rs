//! Bytes as people paste them: plain hex, C arrays, and the dumps of xxd, hexdump and Wireshark.

use super::saved_trace::BYTE_ORDER_MARK;

/// The bytes in a line of a dump with spaces between them.
const DUMP_WIDTH: usize = 16;
/// How many bytes `od`, `xxd -p` and the like put in a full line.
const WRAP_WIDTHS: [usize; 3] = [16, 30, 32];
/// It bounds memory, whatever an offset claims.
const LONGEST_DUMP: usize = 64 << 20;

pub(super) enum Line {
    /// With whether the next line may go on where it ends.
    Plain(Vec<u8>, bool),
    /// With whether it goes on from the line before.
    Dump(Vec<u8>, bool),
}

/// Reads line after line, since an offset is known by what came before.
#[derive(Default)]
pub(super) struct HexText {
    /// The next offset. Wireshark indents one direction of a stream, which has offsets of its own.
    expected: [Option<usize>; 2],
    was_indented: bool,
    /// The last line of a dump, and whether a `*` has said that it repeats.
    last: (Vec<u8>, bool),
}

impl HexText {
    pub(super) fn read(&mut self, line: &[u8]) -> Result<Line, String> {
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        if let Some(dump) = self.read_dump(&String::from_utf8_lossy(line)) {
            return Ok(dump);
        }
        self.expected = [None; 2];
        let bytes = plain_hex(line)?;
        let is_open = matches!(line.trim_ascii_end().last(), Some(b',' | b'\\'));
        let may_go_on = is_open || WRAP_WIDTHS.contains(&bytes.len());
        Ok(Line::Plain(bytes, may_go_on))
    }

    fn read_dump(&mut self, line: &str) -> Option<Line> {
        if line.trim() == "*" && self.expected != [None; 2] {
            self.last.1 = true;
            return Some(Line::Dump(Vec::new(), true));
        }
        let (is_indented, line) = (line.starts_with([' ', '\t']), line.trim());
        let line = line.strip_prefix("0x").unwrap_or(line);
        let (digits, rest) =
            line.split_at(line.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(line.len()));
        let offset =
            usize::from_str_radix(digits, 16).ok().filter(|_| (4..=8).contains(&digits.len()))?;
        let expected = self.expected[usize::from(is_indented)];
        let gap = expected
            .and_then(|it| offset.checked_sub(it))
            .filter(|gap| *gap == 0 || self.last.1 && *gap <= LONGEST_DUMP);
        let is_marked = digits.starts_with('0') && (rest.starts_with(": ") || rest.ends_with('|'));
        let own = match rest.strip_prefix(": ") {
            _ if gap.is_none() && offset != 0 && !is_marked => return None,
            Some(rest) => plain_hex(rest.trim_start().split("  ").next()?.as_bytes()).ok()?,
            None if rest.is_empty() && gap.is_some() => Vec::new(),
            None => {
                spaced_bytes(rest.strip_prefix("  ").or(rest.strip_prefix('\t'))?.trim_start())?
            }
        };
        let repeated = self.last.0.iter().cycle().take(gap.unwrap_or(0));
        let bytes = repeated.chain(&own).copied().collect();
        self.expected[usize::from(is_indented)] = Some(offset + own.len());
        self.last = (own, false);
        let has_turned = std::mem::replace(&mut self.was_indented, is_indented) != is_indented;
        Some(Line::Dump(bytes, gap.is_some() && !has_turned && offset < LONGEST_DUMP))
    }
}

/// Up to the column of text, which may itself look like hex.
fn spaced_bytes(text: &str) -> Option<Vec<u8>> {
    let words = text.split("   ").next()?.split_whitespace().take(DUMP_WIDTH);
    let bytes: Vec<u8> = words
        .map_while(|word| u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2))
        .collect();
    (!bytes.is_empty()).then_some(bytes)
}

fn plain_hex(line: &[u8]) -> Result<Vec<u8>, String> {
    let mut digits = Vec::new();
    // What declares a C array ends at its brace.
    let mut rest = line
        .iter()
        .position(|byte| *byte == b'{')
        .filter(|&at| line[..at].contains(&b'='))
        .map_or(line, |at| &line[at + 1..]);
    loop {
        rest = match rest {
            [] => break,
            [b'/', b'*', after @ ..]
                if let Some(end) = after.windows(2).position(|two| two == b"*/") =>
            {
                &after[end + 2..]
            }
            // `0x6` is a whole byte, as in a C array.
            [b'0', b'x' | b'X', digit, after @ ..]
                if digit.is_ascii_hexdigit() && after.first().is_none_or(is_separator) =>
            {
                digits.extend([b'0', *digit]);
                after
            }
            [b'0' | b'\\', b'x' | b'X', after @ ..] => after,
            [digit, after @ ..] if digit.is_ascii_hexdigit() => {
                digits.push(*digit);
                after
            }
            [byte, after @ ..] if is_separator(byte) => after,
            [stray, after @ ..] => {
                let column = line.len() - after.len();
                return Err(format!("not hex: '{}' in column {column}", stray.escape_ascii()));
            }
        };
    }
    hex::decode(&digits).map_err(|_| format!("not hex: an odd number of digits ({})", digits.len()))
}

fn is_separator(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b":,;}\"\\".contains(byte)
}
