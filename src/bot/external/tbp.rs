//! The messages of the Tetris Bot Protocol, with its `randomizer` and `move_info` extensions.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::bot::{Forfeit, View};
use crate::tetris::{Illegal, Orientation, Piece, Placement, WIDTH};
use crate::text::plain;

const ROWS: u32 = 40;
const LONGEST_QUOTE: usize = 80;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Request {
    Rules {
        randomizer: &'static str,
    },
    Start {
        hold: Option<String>,
        queue: Vec<String>,
        combo: u32,
        back_to_back: bool,
        board: Vec<[Option<char>; WIDTH]>,
        randomizer: Randomizer,
    },
    Suggest,
    Stop,
    Quit,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Randomizer {
    SevenBag {
        bag_state: Vec<String>,
    },
    /// The solo setting, which alone has no preview.
    Uniform,
}

#[derive(Deserialize, strum::IntoStaticStr)]
#[serde(tag = "type", rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub(super) enum Answer {
    Info,
    Ready,
    Error {
        #[serde(default)]
        reason: String,
    },
    Suggestion {
        moves: Vec<Move>,
        #[serde(default)]
        move_info: Value,
    },
    #[serde(other)]
    Unknown,
}

#[derive(Deserialize)]
pub(super) struct Move {
    location: Location,
}

/// `x` and `y` are the cell that the piece turns about.
#[derive(Deserialize)]
struct Location {
    #[serde(rename = "type")]
    piece: String,
    orientation: Facing,
    x: i32,
    y: i32,
}

#[derive(Clone, Copy, Deserialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
enum Facing {
    North,
    East,
    South,
    West,
}

impl Request {
    pub(super) const RULES: Self = Self::Rules { randomizer: "seven_bag" };

    /// The position of a player that has placed `placed` pieces.
    pub(super) fn start(view: &View<'_>, placed: usize) -> Self {
        let queue = [&[view.piece], view.preview].concat();
        let dealt = placed + usize::from(view.held.is_some()) + queue.len();
        let last_bag = &queue[queue.len().saturating_sub(dealt % Piece::ALL.len())..];
        let to_come = Piece::ALL.iter().filter(|piece| !last_bag.contains(piece));
        let row =
            |y| view.board.columns().map(|column| (u64::from(column) >> y & 1 == 1).then_some('G'));
        Self::Start {
            hold: view.held.as_ref().map(Piece::to_string),
            queue: queue.iter().map(Piece::to_string).collect(),
            // The rules reward neither.
            combo: 0,
            back_to_back: false,
            board: (0..ROWS).map(row).collect(),
            randomizer: if view.preview.is_empty() {
                Randomizer::Uniform
            } else {
                Randomizer::SevenBag { bag_state: to_come.map(Piece::to_string).collect() }
            },
        }
    }

    pub(super) fn line(&self) -> String {
        serde_json::to_string(self).expect("a request is plain data") + "\n"
    }
}

impl Answer {
    pub(super) fn parse(line: &[u8]) -> Result<Self, Forfeit> {
        if line.trim_ascii().is_empty() {
            return Ok(Self::Unknown);
        }
        serde_json::from_slice(line).map_err(|error| {
            let (line, error) = (quote(line), quote(error.to_string().as_bytes()));
            Forfeit(format!("it sent {line}, which is no message of the protocol: {error}"))
        })
    }
}

impl Location {
    fn placement(&self, view: &View<'_>) -> Result<Placement, String> {
        let piece: Piece = self.piece.parse().map_err(|_| "there is no such piece")?;
        if !view.hold && view.preview.first() == Some(&piece) && piece != view.piece {
            return Err(format!("{} is in hand, and holding needs --hold", view.piece));
        }
        let orientation = Orientation::ALL[self.orientation as usize];
        let placement = Placement::centred(piece, orientation, self.x, self.y)
            .ok_or_else(|| Illegal::OffBoard.to_string())?;
        view.check(placement).map(|()| placement)
    }
}

/// The move that the bot likes best among the legal ones. `moves` is not empty.
pub(super) fn first_legal(moves: &[Move], view: &View<'_>) -> Result<Placement, Forfeit> {
    let Location { piece, orientation, x, y } = &moves[0].location;
    moves[0].location.placement(view).or_else(|why| {
        moves[1..].iter().find_map(|other| other.location.placement(view).ok()).ok_or_else(|| {
            let piece = quote(piece.as_bytes());
            Forfeit(format!("its move is illegal, {piece} {orientation} at x {x}, y {y}: {why}"))
        })
    })
}

/// The nodes that a suggestion says it searched, if it says.
pub(super) fn nodes(move_info: &Value) -> u64 {
    move_info["nodes"].as_f64().map_or(0, |nodes| nodes as u64)
}

/// The start of a bot's own words, fit for a terminal.
pub(super) fn quote(bytes: &[u8]) -> String {
    let bytes = bytes.trim_ascii();
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_QUOTE)]);
    format!("`{}{}`", plain(&start), if bytes.len() > LONGEST_QUOTE { "..." } else { "" })
}
