//! An honest peer accepts only what its author sent, once, and counts only legal moves.
//!
//! 1.1.0.1 promises neither who is at the other end of a link, nor which lobby a line was said in.

use std::collections::BTreeMap;

use super::authorship::Authorship;
use crate::dgmt::judge::history::{GameRecord, History, Seen};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::BotNote;
use crate::dgmt::wire::{LobbyId, PeerId, SessionId};
use crate::sim::{Entry, Findings, HostId};
use crate::tetris::{Checking, Exit, Game, Round, Seat, Turn};

pub(super) const INVARIANT: Entry = Entry {
    name: "authenticity",
    summary: "An honest peer accepts only what its author sent in this game, once; and only legal moves count",
};

/// What one peer has made of one player in one game.
#[derive(Clone, Copy, Default)]
struct Taken {
    rounds: u32,
    cut: Option<u32>,
    foul: Option<Round>,
}

#[derive(Default)]
pub(super) struct Authenticity {
    /// By host: the game that it is in, and what it has taken from each peer id.
    taken: BTreeMap<HostId, (usize, Vec<Taken>)>,
    heard: BTreeMap<(HostId, SessionId, PeerId, PeerId, String), usize>,
    links: BTreeMap<(HostId, LobbyId, PeerId), usize>,
}

impl Authenticity {
    pub(super) fn observe(
        &mut self,
        seen: Seen<'_>,
        history: &History,
        authorship: &Authorship,
        findings: &mut Findings,
    ) {
        let Seen::BotSays(host, note) = seen else { return };
        let Some(member) = history.membership(host).filter(|_| history.is_honest(host)) else {
            return;
        };
        let revision = history.settings.revision;
        let flaw = match (note, member.game) {
            (BotNote::Linked { peer_id }, _) if revision.authenticates_links() => {
                let links = self.links.entry((host, member.lobby, *peer_id)).or_default();
                *links += 1;
                (*links > authorship.proofs(host, member.lobby, *peer_id)).then(|| {
                    format!(
                        "takes a link to be from peer {peer_id}, who signed no handshake for it"
                    )
                })
            }
            (BotNote::HeardChat { peer_id, text }, _) => {
                let heard = self
                    .heard
                    .entry((host, member.session, member.peer_id, *peer_id, text.clone()))
                    .or_default();
                let said = if revision.binds_chat() {
                    authorship.times_said(member.session, *peer_id, text)
                } else {
                    authorship.times_ever_said(member.session, *peer_id, text)
                };
                *heard += 1;
                (*heard > said).then(|| format!("hears {text:?} from peer {peer_id} {heard} times, but it was said {said} times"))
            }
            (_, Some(game)) => self.check_game_note(host, game, note, history, authorship),
            (BotNote::AcceptedRound { .. }, None) => {
                Some("accepts a round outside any game".to_owned())
            }
            _ => None,
        };
        if let Some(flaw) = flaw {
            findings.violate(INVARIANT.name, &[host], format!("{} {flaw}", host_name(host)));
        }
    }

    fn check_game_note(
        &mut self,
        host: HostId,
        index: usize,
        note: &BotNote,
        history: &History,
        authorship: &Authorship,
    ) -> Option<String> {
        let (of_game, taken) = self.taken.entry(host).or_default();
        if std::mem::replace(of_game, index) != index || taken.is_empty() {
            *taken = vec![Taken::default(); usize::from(u8::MAX) + 1];
        }
        let game = &history.games[index];
        match *note {
            BotNote::AcceptedRound { peer_id, round, hash } => {
                let expected =
                    std::mem::replace(&mut taken[usize::from(peer_id.0)].rounds, round.0 + 1);
                if !authorship.rounds(index, peer_id).is_some_and(|told| told.has(round, hash)) {
                    return Some(format!(
                        "accepts a round {round} that {} never sent in this game",
                        game.name(peer_id)
                    ));
                }
                if round.0 != expected {
                    return Some(format!(
                        "accepts round {round} of {} in place of round {expected}",
                        game.name(peer_id)
                    ));
                }
            }
            BotNote::SettledLeaver { peer_id, rounds } => {
                taken[usize::from(peer_id.0)].cut = Some(rounds)
            }
            BotNote::PlayerOut { peer_id, round, exit: Exit::Foul } => {
                taken[usize::from(peer_id.0)].foul = Some(round)
            }
            BotNote::Reported { rounds, .. } if history.has_cheats() => {
                let told: Vec<_> = game
                    .players
                    .iter()
                    .map(|player| authorship.rounds(index, player.peer_id))
                    .collect();
                let turn = |seat: Seat, round: Round| match taken
                    [usize::from(game.players[seat.0].peer_id.0)]
                .cut
                {
                    Some(cut) if round.0 >= cut => Some(Turn::Left),
                    _ => told[seat.0]?.moves(round).map(Turn::Moves),
                };
                return audit(game, history, rounds, taken, turn);
            }
            _ => {}
        }
        None
    }
}

/// Plays the rounds that a peer counted again, strictly, and describes a foul that it let pass.
/// It stops at a round that was told in two versions, which is `agreement`'s business.
fn audit<'a>(
    record: &GameRecord,
    history: &History,
    rounds: Round,
    taken: &[Taken],
    turn: impl Fn(Seat, Round) -> Option<Turn<'a>>,
) -> Option<String> {
    let ids: Vec<u8> = record.players.iter().map(|player| player.peer_id.0).collect();
    let mut game = Game::new(history.settings.rules(), record.session.0, &ids);
    while game.round() < rounds && !game.is_over() && game.pieces_needed() <= record.pieces.len() {
        let round = game.round();
        let turns = game
            .seats()
            .map(|seat| if game.is_alive(seat) { turn(seat, round) } else { Some(Turn::Left) });
        let turns: Vec<Turn<'_>> = turns.collect::<Option<_>>()?;
        for foul in game.step(&record.pieces, Checking::Strict, |seat| turns[seat.0]) {
            if taken[usize::from(ids[foul.seat.0])].foul != Some(round) {
                let (player, piece) =
                    (record.name(PeerId(ids[foul.seat.0])), foul.played.piece_number);
                return Some(format!(
                    "counts piece {piece} of {player} in round {round}, though {}",
                    foul.reason
                ));
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dgmt::Dgmt;
    use crate::dgmt::wire::Revision;
    use crate::node::{Input, Node, Output, Outputs, Waiting};
    use crate::sim::{CryptoMode, Preset, Scenario};
    use crate::time::Time;

    /// A bot that adds a false note after each link that it makes.
    struct Credulous(Box<dyn Node>, BotNote);

    impl Node for Credulous {
        fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outputs) {
            self.0.handle(now, input, out);
            for output in std::iter::from_fn(|| out.pop()).collect::<Vec<_>>() {
                let is_link = matches!(&output, Output::Note(note) if note.name() == "linked");
                out.push(output);
                if is_link {
                    out.note(self.1.clone());
                }
            }
        }

        fn deadline(&self) -> Option<Time> {
            self.0.deadline()
        }

        fn waiting_for(&self) -> Option<Waiting<'_>> {
            self.0.waiting_for()
        }
    }

    fn violations(revision: Revision, note: BotNote) -> Vec<&'static str> {
        let settings =
            Dgmt::default().revision(revision).sudden_death(Some(0)).bots(&["bcts"]).unwrap();
        let settings = settings
            .seat("credulous", move |seat| Box::new(Credulous(seat.into_bot(), note.clone())));
        let report =
            Scenario::new(settings).faults(Preset::None).crypto(CryptoMode::Model).run().unwrap();
        report.violations.iter().map(|violation| violation.invariant).collect()
    }

    #[test]
    fn only_the_later_revision_promises_who_is_on_a_link() {
        let unproved = BotNote::Linked { peer_id: PeerId(0) };
        assert_eq!(violations(Revision::V1_2_0_1, unproved.clone()), ["authenticity"]);
        assert_eq!(violations(Revision::V1_1_0_1, unproved), [""; 0]);
    }

    #[test]
    fn no_revision_allows_a_line_that_was_never_said() {
        for &revision in Revision::ALL {
            let invented = BotNote::HeardChat { peer_id: PeerId(0), text: "I resign".to_owned() };
            assert_eq!(violations(revision, invented), ["authenticity"]);
        }
    }
}
