//! `decode`: frames in hex become JSON.

use std::io::{self, BufRead, Read};

use bytes::Bytes;
use serde_json::json;

use crate::cli::flags::{Flags, protocol_help, protocol_name};
use crate::cli::protocols::{Frontend, ProtocolName, with_protocol};
use crate::cli::saved_trace::BYTE_ORDER_MARK;
use crate::cli::{Error, Exit, Output};
use crate::dgmt::wire::{MAX_FRAME_LEN, Revision};

/// Room for the longest frame written as `0x44, 0x47`. It bounds memory on endless input.
const MAX_LINE_LEN: usize = 8 * MAX_FRAME_LEN;

/// Print a protocol's frames as JSON
///
/// Reads frames in hex from stdin, and prints a line of JSON for each: its message and fields, or an
/// error. A line may hold several frames if they tell their own length.
/// Spaces, colons, commas and `0x` are skipped.
/// Exits with 2 if any line was bad.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 44474d54000b0001020001 | mindtris-sim decode")]
pub(in crate::cli) struct Args {
    #[arg(long, value_name = "P", value_parser = protocol_name, help = protocol_help("Whose frames they are"))]
    protocol: Option<ProtocolName>,
    /// The revision of DGMT that the frames follow: 1.2.0.1 or 1.1.0.1 [default: 1.2.0.1]
    #[arg(long)]
    revision: Option<Revision>,
}

pub(in crate::cli) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let flags = Flags { revision: args.revision, ..Flags::default() };
    with_protocol!(args.protocol.unwrap_or_default(), P => decode(&flags.load::<P>(None)?.scenario.protocol, out))
}

fn decode(protocol: &impl Frontend, out: &mut Output) -> Result<Exit, Error> {
    let mut stdin = io::stdin().lock();
    let mut line = Vec::new();
    let (mut lines, mut bad) = (0_u64, 0_u64);
    while read_line(&mut stdin, &mut line)
        .map_err(|error| Error::new(format_args!("cannot read stdin: {error}")))?
    {
        let results: Vec<_> = match parse_hex(&line) {
            Ok(bytes) => frames(protocol, bytes).map(|frame| protocol.decode(&frame)).collect(),
            Err(error) => vec![Err(error)],
        };
        lines += u64::from(!results.is_empty());
        bad += u64::from(results.iter().any(Result::is_err));
        for result in results {
            out.json_line(&match result {
                Ok((message, fields)) => json!({ "message": message, "fields": fields }),
                Err(error) => json!({ "error": error }),
            })?;
        }
    }
    match bad {
        0 => Ok(Exit::Success),
        _ => Err(Error::new(format_args!("{bad} of {lines} lines did not decode"))),
    }
}

/// Reads the next line, of which it keeps just enough to tell that it is too long. Gives `false` at
/// the end of the input.
fn read_line(input: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    input.by_ref().take(MAX_LINE_LEN as u64 + 1).read_until(b'\n', line)?;
    if line.len() > MAX_LINE_LEN && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
    }
    Ok(!line.is_empty())
}

/// The bytes that a line spells.
fn parse_hex(line: &[u8]) -> Result<Bytes, String> {
    if line.len() > MAX_LINE_LEN {
        return Err(format!("the line is too long: it may have {MAX_LINE_LEN} characters"));
    }
    let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    let mut digits = Vec::new();
    let mut rest = line;
    loop {
        rest = match rest {
            [] => break,
            // `0x6` is a whole byte, as in a C array.
            [b'0', b'x' | b'X', digit, after @ ..]
                if digit.is_ascii_hexdigit() && after.first().is_none_or(is_separator) =>
            {
                digits.extend([b'0', *digit]);
                after
            }
            [b'0', b'x' | b'X', after @ ..] => after,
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
    hex::decode(&digits)
        .map(Bytes::from)
        .map_err(|_| format!("not hex: an odd number of digits ({})", digits.len()))
}

fn is_separator(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b":,".contains(byte)
}

/// Cuts `bytes` where their headers say. What is not a whole frame comes last, in one piece.
fn frames(protocol: &impl Frontend, mut bytes: Bytes) -> impl Iterator<Item = Bytes> {
    std::iter::from_fn(move || {
        let len = protocol.frame_len(&bytes).unwrap_or(usize::MAX).min(bytes.len());
        (len > 0).then(|| bytes.split_to(len))
    })
}
