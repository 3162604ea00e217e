//! Records a run in the compact form that its page plays back.

use std::collections::BTreeMap;
use std::io::Write;

use base64::Engine;
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

use crate::node::{Cells, Glimpse};
use crate::sim::{Event, Happening, HostId, Observer, Packet};
use crate::time::Time;

/// Frames' fields are packed this many at a time, and the page unpacks a block only for a click.
const BLOCK: usize = 1024;
/// Later frames and remarks are left out. A browser could not show more.
pub(super) const MOST_ROWS: usize = 2_000_000;

/// What a protocol makes of a frame.
pub(crate) struct Inspection {
    pub(crate) fields: Value,
    /// Another host's frame that this one passes on.
    pub(crate) carries: Option<Bytes>,
}

/// Numbers its values in order of first sight.
struct Pool<T>(BTreeMap<T, usize>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Ord> Pool<T> {
    fn number(&mut self, value: T) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }
}

impl<T: Serialize> Serialize for Pool<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut values: Vec<_> = self.0.iter().collect();
        values.sort_by_key(|(_, number)| **number);
        serializer.collect_seq(values.into_iter().map(|(value, _)| value))
    }
}

/// Sent frames and remarks, in order, as columns. assets/replay.js has the same shapes as types.
#[derive(Default, Serialize)]
struct Rows {
    at: Vec<Time>,
    from: Vec<usize>,
    /// For a remark, the same as `from`.
    to: Vec<usize>,
    kind: Vec<usize>,
    /// A frame's number, or a remark's text.
    content: Vec<usize>,
    /// How long the frame took; -1 if it never arrived.
    took: Vec<i64>,
    /// Whose frame it passes on; -1 if nobody's.
    origin: Vec<i32>,
}

/// One player's board as one host saw it: from when, which board, its score, its status and its waiting rows.
type Sighting = (Time, usize, usize, usize, u32);

#[derive(Default, Serialize)]
struct View {
    phases: Vec<(Time, &'static str)>,
    /// From when it showed which round, and which list of players.
    rounds: Vec<(Time, u32, usize)>,
    boards: BTreeMap<String, Vec<Sighting>>,
}

#[derive(Default, Serialize)]
pub(super) struct Reel {
    kinds: Pool<&'static str>,
    texts: Pool<String>,
    boards: Pool<Cells>,
    lineups: Pool<Vec<String>>,
    rows: Rows,
    /// The two hosts, when it opened, and when its first end closed.
    connections: Vec<(usize, usize, Time, Option<Time>)>,
    views: Vec<View>,
}

pub(crate) struct Film {
    inspect: Box<dyn Fn(&Bytes) -> Inspection>,
    reel: Reel,
    /// By hash: each different frame's number, first sender and origin.
    frames: BTreeMap<u64, (usize, HostId, Option<HostId>)>,
    unpacked: Vec<String>,
    blocks: Vec<String>,
    /// The row of each frame sent.
    sent: Vec<usize>,
    open: BTreeMap<usize, usize>,
}

impl Film {
    pub(crate) fn new(hosts: usize, inspect: impl Fn(&Bytes) -> Inspection + 'static) -> Self {
        let reel = Reel { views: (0..hosts).map(|_| View::default()).collect(), ..Reel::default() };
        let (frames, unpacked, blocks, sent, open) = Default::default();
        Self { inspect: Box::new(inspect), reel, frames, unpacked, blocks, sent, open }
    }

    /// The reel, and the packed blocks of fields.
    pub(super) fn finish(mut self) -> (Reel, Vec<String>) {
        self.pack_block();
        (self.reel, self.blocks)
    }

    pub(super) fn is_full(&self) -> bool {
        self.reel.rows.at.len() >= MOST_ROWS
    }

    fn pack_block(&mut self) {
        self.blocks.push(pack(&std::mem::take(&mut self.unpacked).join("\n")));
    }

    fn add_row(
        &mut self,
        at: Time,
        [from, to]: [HostId; 2],
        kind: &'static str,
        content: usize,
        origin: Option<HostId>,
    ) {
        let rows = &mut self.reel.rows;
        rows.at.push(at);
        rows.from.push(from.0);
        rows.to.push(to.0);
        rows.kind.push(self.reel.kinds.number(kind));
        rows.content.push(content);
        rows.took.push(-1);
        rows.origin.push(origin.map_or(-1, |host| host.0 as i32));
    }

    fn send(&mut self, at: Time, packet: Packet<'_>) {
        let hash = xxh3_64(packet.bytes);
        let (number, _, origin) = self.frames.get(&hash).copied().unwrap_or_else(|| {
            let Inspection { fields, carries } = (self.inspect)(packet.bytes);
            let origin = carries
                .and_then(|inner| self.frames.get(&xxh3_64(&inner)))
                .map(|&(_, author, _)| author);
            self.unpacked.push(packet.reading.map_or(fields, |it| it.fields()).to_string());
            if self.unpacked.len() == BLOCK {
                self.pack_block();
            }
            (self.frames.len(), packet.from, origin)
        });
        self.frames.entry(hash).or_insert((number, packet.from, origin));
        self.sent.push(self.reel.rows.at.len());
        self.add_row(at, [packet.from, packet.to], packet.message, number, origin);
    }

    fn remark(&mut self, at: Time, host: HostId, text: String) {
        let text = self.reel.texts.number(text);
        self.add_row(at, [host, host], "notes", text, None);
    }

    fn enter_phase(&mut self, at: Time, host: HostId, phase: &'static str) {
        let phases = &mut self.reel.views[host.0].phases;
        if phases.last().is_none_or(|(_, last)| *last != phase) {
            phases.push((at, phase));
        }
    }

    /// Connections of a host that dies are closed as far as it is concerned.
    fn close_where(&mut self, at: Time, closes: impl Fn(usize, [usize; 2]) -> bool) {
        self.open.retain(|&id, &mut index| {
            let (from, to, _, closed) = &mut self.reel.connections[index];
            *closed = closes(id, [*from, *to]).then_some(at);
            closed.is_none()
        });
    }
}

impl Observer for Film {
    fn observe(&mut self, event: &Event<'_>) {
        let at = event.at;
        match event.what {
            Happening::Send(packet) if !self.is_full() => self.send(at, packet),
            Happening::Receive(packet) => {
                let Some(&row) = self.sent.get(packet.id as usize) else { return };
                self.reel.rows.took[row] = (at - self.reel.rows.at[row]).as_millis() as i64;
            }
            Happening::Note(host, note) if !note.is_routine() && !self.is_full() => {
                self.remark(at, host, note.to_string())
            }
            Happening::Halt(host) => {
                self.remark(at, host, "dies".to_owned());
                self.enter_phase(at, host, "down");
                self.close_where(at, |_, ends| ends.contains(&host.0));
            }
            Happening::Open { connection, from, to, .. } => {
                self.open.insert(connection.0, self.reel.connections.len());
                self.reel.connections.push((from.0, to.0, at, None));
            }
            Happening::Close { connection, .. } => self.close_where(at, |id, _| id == connection.0),
            _ => {}
        }
    }

    fn wants_glimpses(&self) -> bool {
        true
    }

    fn glimpse(&mut self, at: Time, host: HostId, glimpse: &Glimpse) {
        self.enter_phase(at, host, glimpse.phase);
        // A host that has left its game keeps showing how it last saw it.
        if glimpse.boards.is_empty() {
            return;
        }
        let Reel { texts, boards, lineups, views, .. } = &mut self.reel;
        let view = &mut views[host.0];
        let lineup =
            lineups.number(glimpse.boards.iter().map(|board| board.player.clone()).collect());
        if view
            .rounds
            .last()
            .is_none_or(|&(_, round, players)| (round, players) != (glimpse.round, lineup))
        {
            view.rounds.push((at, glimpse.round, lineup));
        }
        for board in &glimpse.boards {
            let now = (
                boards.number(board.cells.clone()),
                texts.number(board.score.clone()),
                texts.number(board.status.clone()),
                board.waiting,
            );
            let sightings = view.boards.entry(board.player.clone()).or_default();
            if sightings.last().is_none_or(|&(_, board, score, status, waiting)| {
                (board, score, status, waiting) != now
            }) {
                sightings.push((at, now.0, now.1, now.2, now.3));
            }
        }
    }
}

/// Gzip in base64, which holds no character that means anything to HTML.
pub(super) fn pack(text: &str) -> String {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::new(3));
    let packed = gzip.write_all(text.as_bytes()).and_then(|()| gzip.finish());
    base64::engine::general_purpose::STANDARD.encode(packed.expect("writing to memory cannot fail"))
}
