//! `decode`: frames in hex become JSON.

use std::io::{self, BufRead, Read};

use bytes::Bytes;
use etherparse::{SlicedPacket, TransportSlice};
use serde_json::{Value, json};

use crate::cli::flags::{Flags, protocol_help, protocol_name};
use crate::cli::hex_text::{HexText, Line};
use crate::cli::protocols::{Frontend, ProtocolName, with_protocol};
use crate::cli::{Error, Exit, Output};
use crate::dgmt::wire::{MAX_FRAME_LEN, Revision};

/// Room for the longest frame written as `0x44, 0x47`. It bounds memory on endless input.
const MAX_LINE_LEN: usize = 8 * MAX_FRAME_LEN;

const MOST_HELD: usize = 1 << 20;

/// Print a protocol's frames as JSON
///
/// Reads frames in hex from stdin, and prints a line of JSON for each: its message and fields, or an
/// error. A line may hold several frames if they tell their own length.
/// Spaces, colons, commas and `0x` are skipped. The output of xxd, `xxd -p` and `hexdump -C`, and
/// Wireshark's dumps and C arrays, are read as they are.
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

type Decoded = Result<(&'static str, Value), String>;

fn decode(protocol: &impl Frontend, out: &mut Output) -> Result<Exit, Error> {
    let (mut stdin, mut line, mut text) = (io::stdin().lock(), Vec::new(), HexText::default());
    let mut printer = Printer { protocol, out, held: Vec::new(), is_dump: false, lines: 0, bad: 0 };
    while read_line(&mut stdin, &mut line)
        .map_err(|error| Error::new(format_args!("cannot read stdin: {error}")))?
    {
        let too_long =
            || Err(format!("the line is too long: it may have {MAX_LINE_LEN} characters"));
        printer.take(if line.len() > MAX_LINE_LEN { too_long() } else { text.read(&line) })?;
    }
    printer.flush()?;
    match printer.bad {
        0 => Ok(Exit::Success),
        bad => Err(Error::new(format_args!("{bad} of {} lines did not decode", printer.lines))),
    }
}

struct Printer<'a, P> {
    protocol: &'a P,
    out: &'a mut Output,
    /// Lines that may belong with the next.
    held: Vec<Vec<u8>>,
    is_dump: bool,
    lines: usize,
    bad: usize,
}

impl<P: Frontend> Printer<'_, P> {
    fn take(&mut self, line: Result<Line, String>) -> Result<(), Error> {
        let (bytes, is_dump, joins, may_go_on) = match line {
            Ok(Line::Plain(bytes, may_go_on)) => (bytes, false, !self.is_dump, may_go_on),
            Ok(Line::Dump(bytes, joins)) => (bytes, true, joins, true),
            Err(error) => return self.flush().and_then(|()| self.print(vec![Err(error)], 1)),
        };
        if !joins {
            self.flush()?;
        }
        self.is_dump = is_dump;
        let is_whole = self.held.is_empty()
            && !is_dump
            && self.protocol.frame_len(&bytes) == Some(bytes.len());
        self.held.extend((!bytes.is_empty()).then_some(bytes));
        if may_go_on && !is_whole && self.held.len() < MOST_HELD { Ok(()) } else { self.flush() }
    }

    /// Plain lines are joined only if they decode so, and not each by itself.
    fn flush(&mut self) -> Result<(), Error> {
        let held = std::mem::take(&mut self.held);
        let errors = |results: &[Decoded]| results.iter().filter(|it| it.is_err()).count();
        let joined = self.decode(&held.concat());
        let apart: Vec<_> = held
            .iter()
            .filter(|_| !self.is_dump && held.len() > 1)
            .map(|line| self.decode(line))
            .collect();
        let all = apart.concat();
        let gains = errors(&joined) < errors(&all)
            && joined.len() - errors(&joined) >= all.len() - errors(&all)
            && joined[0].is_ok();
        if apart.is_empty() || gains || errors(&joined) == 0 && errors(&all) > 0 {
            return self.print(joined, held.len());
        }
        apart.into_iter().try_for_each(|results| self.print(results, 1))
    }

    fn decode(&self, bytes: &[u8]) -> Vec<Decoded> {
        let decode = |bytes: &[u8]| {
            frames(self.protocol, Bytes::copy_from_slice(bytes))
                .map(|frame| self.protocol.decode(&frame))
                .collect()
        };
        decode(payload(bytes).unwrap_or(bytes))
    }

    fn print(&mut self, results: Vec<Decoded>, lines: usize) -> Result<(), Error> {
        self.lines += lines;
        self.bad += if results.iter().any(Result::is_err) { lines } else { 0 };
        results.into_iter().try_for_each(|result| {
            self.out.json_line(&match result {
                Ok((message, fields)) => json!({ "message": message, "fields": fields }),
                Err(error) => json!({ "error": error }),
            })
        })
    }
}

/// What a whole captured packet carries. Wireshark copies the headers too.
fn payload(packet: &[u8]) -> Option<&[u8]> {
    let readings = [
        SlicedPacket::from_ethernet(packet).ok(),
        SlicedPacket::from_linux_sll(packet).ok(),
        SlicedPacket::from_ip(packet).ok(),
    ];
    readings.into_iter().flatten().find_map(|it| match it.transport? {
        TransportSlice::Tcp(segment) => Some(segment.payload()),
        TransportSlice::Udp(datagram) => Some(datagram.payload()),
        _ => None,
    })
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

/// Cuts `bytes` where their headers say. What is not a whole frame comes last, in one piece.
fn frames(protocol: &impl Frontend, mut bytes: Bytes) -> impl Iterator<Item = Bytes> {
    std::iter::from_fn(move || {
        let len = protocol.frame_len(&bytes).unwrap_or(usize::MAX).min(bytes.len());
        (len > 0).then(|| bytes.split_to(len))
    })
}
