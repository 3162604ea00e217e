//! `decode`: frames in hex become JSON.

use std::io::{self, BufRead, Read};

use serde_json::json;

use super::{Error, Exit, Output};
use crate::dgmt::wire::{Frame, MAX_FRAME_LEN, Revision};

/// Room for the longest frame with spaces between its bytes. It bounds memory on endless input.
const MAX_LINE_LEN: usize = 4 * MAX_FRAME_LEN;

/// Print DGMT frames as JSON
///
/// Reads frames in hex from stdin, one a line, and prints a line of JSON for each: its message and
/// fields, or an error. Exits with 2 if any line was bad.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 44474d54000b0001020001 | mindtris-sim decode")]
pub(super) struct Args {
    /// The revision of the protocol that the frames follow
    #[arg(long, default_value_t)]
    revision: Revision,
}

pub(super) fn run(args: &Args, out: &mut Output) -> Result<Exit, Error> {
    let mut stdin = io::stdin().lock();
    let mut line = Vec::new();
    let (mut frames, mut bad) = (0_u64, 0_u64);
    while read_line(&mut stdin, &mut line)
        .map_err(|error| Error::new(format_args!("cannot read stdin: {error}")))?
    {
        match decode_line(&line, args.revision) {
            Ok(None) => continue,
            Ok(Some(frame)) => {
                out.json_line(&json!({ "message": frame.name(), "fields": frame.fields() }))?;
            }
            Err(error) => {
                bad += 1;
                out.json_line(&json!({ "error": error }))?;
            }
        }
        frames += 1;
    }
    match bad {
        0 => Ok(Exit::Success),
        _ => Err(Error::new(format_args!("{bad} of {frames} lines did not decode"))),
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

/// The frame on a line, or `None` if it is blank.
fn decode_line(line: &[u8], revision: Revision) -> Result<Option<Frame>, String> {
    if line.len() > MAX_LINE_LEN {
        return Err(format!("the line is too long: a frame has at most {MAX_FRAME_LEN} bytes"));
    }
    let is_stray = |byte: &u8| !byte.is_ascii_hexdigit() && !byte.is_ascii_whitespace();
    if let Some(at) = line.iter().position(is_stray) {
        return Err(format!("not hex: '{}' in column {}", line[at].escape_ascii(), at + 1));
    }
    let digits: Vec<u8> = line.iter().copied().filter(u8::is_ascii_hexdigit).collect();
    if digits.is_empty() {
        return Ok(None);
    }
    let bytes = hex::decode(&digits)
        .map_err(|_| format!("not hex: an odd number of digits ({})", digits.len()))?;
    let frame = match revision {
        Revision::V1_2_0_1 => Frame::decode(&bytes.into()),
    };
    frame.map(Some).map_err(|error| error.to_string())
}
