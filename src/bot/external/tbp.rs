//! The messages of the Tetris Bot Protocol, with its `randomizer` and `move_info` extensions.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::bot::{Forfeit, View};
use crate::tetris::{
    Illegal, Orientation, Paint, Piece, Placement, ROUNDS_PER_SECOND, Spin, Streak, WIDTH,
};
use crate::text::plain;

const ROWS: usize = 40;
const LONGEST_QUOTE: usize = 80;

const FACINGS: [&str; 4] = ["north", "east", "south", "west"];

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(super) enum Request {
    Rules {
        randomizer: &'static str,
    },
    Start {
        hold: Option<String>,
        queue: Vec<String>,
        combo: u8,
        back_to_back: bool,
        board: Vec<[Option<char>; WIDTH]>,
        randomizer: Randomizer,
        waiting_rows: Vec<WaitingRows>,
    },
    Suggest {
        waiting_rows: Vec<WaitingRows>,
    },
    Play {
        r#move: Value,
    },
    NewPiece {
        piece: String,
    },
    Stop,
    Quit,
}

/// Our extension: rows that will rise, soonest first.
#[derive(Serialize)]
pub(super) struct WaitingRows {
    rows: u32,
    in_ms: u32,
    cancellable: bool,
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
    Info {
        #[serde(default)]
        name: Value,
        #[serde(default)]
        version: Value,
    },
    Ready,
    Error {
        #[serde(default)]
        reason: String,
    },
    Suggestion(Suggestion),
    #[serde(other)]
    Unknown,
}

/// Its moves are read one by one, so that one that is malformed can be passed over.
#[derive(Deserialize)]
pub(super) struct Suggestion {
    pub(super) moves: Vec<Value>,
    #[serde(default)]
    move_info: Value,
}

pub(super) struct Choice {
    pub(super) placement: Placement,
    /// As the bot states it.
    pub(super) spin: Spin,
    pub(super) nodes: u64,
}

fn waiting_rows(view: &View<'_>) -> Vec<WaitingRows> {
    let certain = (view.rising > 0).then_some(WaitingRows {
        rows: view.rising,
        in_ms: 0,
        cancellable: false,
    });
    let attacks = view.exchange.iter().flat_map(|exchange| &exchange.waiting);
    let round = 1000 / ROUNDS_PER_SECOND;
    certain
        .into_iter()
        .chain(attacks.map(|it| WaitingRows {
            rows: it.rows,
            in_ms: round * u32::from(it.rounds_left),
            cancellable: true,
        }))
        .collect()
}

impl Request {
    pub(super) fn rules(is_solo: bool) -> Self {
        Self::Rules { randomizer: if is_solo { "uniform" } else { "seven_bag" } }
    }

    /// The position of a player that has been shown `dealt` pieces.
    pub(super) fn start(view: &View<'_>, cells: &Paint, dealt: usize) -> Self {
        let queue = [&[view.piece], view.preview].concat();
        let last_bag = &queue[queue.len().saturating_sub(dealt % Piece::ALL.len())..];
        let to_come = Piece::ALL.iter().filter(|piece| !last_bag.contains(piece));
        let Streak { combo, back_to_back } =
            view.exchange.map(|exchange| exchange.streak).unwrap_or_default();
        Self::Start {
            hold: view.held.as_ref().map(Piece::to_string),
            queue: queue.iter().map(Piece::to_string).collect(),
            combo,
            back_to_back,
            board: (0..ROWS).map(|y| std::array::from_fn(|x| cells.letter(x, y))).collect(),
            randomizer: if view.is_solo() {
                Randomizer::Uniform
            } else {
                Randomizer::SevenBag { bag_state: to_come.map(Piece::to_string).collect() }
            },
            waiting_rows: waiting_rows(view),
        }
    }

    pub(super) fn suggest(view: &View<'_>) -> Self {
        Self::Suggest { waiting_rows: waiting_rows(view) }
    }

    pub(super) fn play(placement: Placement, spin: Spin) -> Self {
        let (x, y) = placement.centre();
        let location = json!({"type": placement.piece.to_string(), "orientation": FACINGS[placement.orientation as usize], "x": x, "y": y});
        Self::Play { r#move: json!({"location": location, "spin": <&str>::from(spin)}) }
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

/// `x` and `y` are the cell that the piece turns about.
fn placement(location: &Value, view: &View<'_>) -> Result<Placement, String> {
    let piece: Piece = location["type"]
        .as_str()
        .and_then(|name| name.parse().ok())
        .ok_or("there is no such piece")?;
    if !view.hold && view.preview.first() == Some(&piece) && piece != view.piece {
        return Err(format!("{} is in hand, and holding needs --hold", view.piece));
    }
    let turns = FACINGS
        .iter()
        .position(|facing| location["orientation"] == *facing)
        .ok_or("there is no such orientation")?;
    let whole = |key: &str| {
        location[key]
            .as_f64()
            .filter(|it| it.fract() == 0.0)
            .map(|it| it as i32)
            .ok_or(format!("its {key} is no whole number"))
    };
    let placement = Placement::centred(piece, Orientation::ALL[turns], whole("x")?, whole("y")?)
        .ok_or_else(|| Illegal::OffBoard.to_string())?;
    view.check(placement).map(|()| placement)
}

/// The move that the bot likes best among the legal ones. It has suggested at least one.
pub(super) fn first_legal(
    Suggestion { moves, move_info }: &Suggestion,
    view: &View<'_>,
) -> Result<Choice, Forfeit> {
    let read = |wish: &Value| {
        let spin = [Spin::Mini, Spin::Full]
            .into_iter()
            .find(|spin| wish["spin"] == <&str>::from(spin))
            .unwrap_or_default();
        let nodes = move_info["nodes"].as_f64().map_or(0, |nodes| nodes as u64);
        placement(&wish["location"], view).map(|placement| Choice { placement, spin, nodes })
    };
    read(&moves[0]).or_else(|why| {
        let first = quote(moves[0].get("location").unwrap_or(&moves[0]).to_string().as_bytes());
        moves[1..]
            .iter()
            .find_map(|other| read(other).ok())
            .ok_or(Forfeit(format!("its move is illegal, {first}: {why}")))
    })
}

/// A name or a version, fit for a table.
pub(super) fn words(value: Value) -> String {
    let text = value.as_str().map_or_else(
        || if value.is_null() { String::new() } else { value.to_string() },
        str::to_owned,
    );
    plain(&text.chars().take(LONGEST_QUOTE).collect::<String>())
}

/// The start of a bot's own words, fit for a terminal.
pub(super) fn quote(bytes: &[u8]) -> String {
    let bytes = bytes.trim_ascii();
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST_QUOTE)]);
    format!("`{}{}`", plain(&start), if bytes.len() > LONGEST_QUOTE { "..." } else { "" })
}
