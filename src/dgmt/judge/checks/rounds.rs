//! What the frames of an honest peer show of what it signed, and of what it accepted.

use crate::dgmt::judge::facts::games::GameRecord;
use crate::dgmt::judge::facts::ledger::{Flaw, Ledger, Part};
use crate::dgmt::judge::facts::speech::Gist;
use crate::dgmt::judge::facts::stays::Stay;
use crate::dgmt::judge::rules::{
    CAUSAL_ORDER, HASH_CHAIN, RELAYS_GENUINE, ROUNDS_COUNT_UP, SIGNATURES_VALID, TRUE_HASH_LIST,
};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::defence::Defence;
use crate::dgmt::names::host::host_name;
use crate::dgmt::wire::{Chat, PeerId, PeerMessage, RoundData, Signed};
use crate::sim::{HostId, Packet, Verdicts};

/// How many of the rounds that a hash list names have their own lists compared with it.
const LISTS_COMPARED: usize = 8;

#[derive(Default)]
pub(crate) struct SignedRounds;

impl Check for SignedRounds {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        if let Event::PeerSends(packet, message) = event
            && !facts.speech.is_repeat
            && facts.is_honest(packet.from)
        {
            sends(packet, message, facts, verdicts);
        }
    }
}

fn sends(packet: Packet<'_>, message: &PeerMessage, facts: &Facts, verdicts: &mut Verdicts) {
    let (host, Some(stay)) = (packet.from, facts.stay_behind(packet)) else { return };
    // Without that defence, a peer passes on what it has not looked at.
    let mut relays = |flaw: Option<String>| {
        if facts.defences.has(Defence::RelayDedup) {
            let flaw = flaw.map(|flaw| format!("{} passes on {flaw}", host_name(host)));
            verdicts.judge(&RELAYS_GENUINE, &[host], flaw);
        }
    };
    let is_signed = match (&facts.speech.gist, message) {
        (Gist::RelayedRound, _) => return relays(None),
        (Gist::FalseRound(author, number), _) => {
            let author = facts.game_of(host).map_or_else(String::new, |game| game.name(*author));
            return relays(Some(format!(
                "a round {number} that {author} never signed in this game"
            )));
        }
        (Gist::Line(Some(author), line), _) if *author != stay.me => {
            return relays(false_line(*author, line, stay, facts));
        }
        (Gist::Line(_, line), _) => facts.verifies(&stay.key, line),
        (Gist::NewRound { game, seat, signed, flaw }, _) => {
            new_round(host, (*game, *seat), signed, flaw.as_ref(), facts, verdicts);
            // Our own bots' are proved by those who accept them, at less cost.
            if facts.tells_notes[host.0] && signed.body().round > 0 {
                return;
            }
            facts.verifies(&stay.key, signed)
        }
        (_, PeerMessage::ConnectionAccepted(it) | PeerMessage::ConnectionAcknowledged(it)) => {
            facts.verifies(&stay.key, it)
        }
        _ => return,
    };
    verdicts.require(&SIGNATURES_VALID, &[host], is_signed, || {
        let (name, message) = (host_name(host), packet.message);
        format!("{name}'s {message} has a signature that does not verify under its own key")
    });
}

fn false_line(author: PeerId, line: &Signed<Chat>, stay: &Stay, facts: &Facts) -> Option<String> {
    let flaw = if facts.settings.revision.binds_chat() && line.body().session_id != stay.session {
        "is of another session"
    } else if !stay.holders(author).any(|fellow| facts.verifies(&fellow.key, line)) {
        "that peer never signed"
    } else {
        return None;
    };
    Some(format!("the line {:?} of peer {author}, which {flaw}", line.body().text))
}

fn new_round(
    host: HostId,
    (index, seat): (usize, usize),
    signed: &Signed<RoundData>,
    flaw: Option<&Flaw>,
    facts: &Facts,
    verdicts: &mut Verdicts,
) {
    let (game, ledger) = (&facts.games.all[index], &facts.rounds.games[index].ledger);
    let told = |flaw: &str| format!("{}'s round {} {flaw}", host_name(host), signed.body().round);
    for (part, rule) in [
        (Part::Number, &ROUNDS_COUNT_UP),
        (Part::List, &TRUE_HASH_LIST),
        (Part::Chain, &HASH_CHAIN),
    ] {
        verdicts.judge(rule, &[host], flaw.filter(|it| it.0 == part).map(|it| told(&it.1)));
    }
    if flaw.is_none()
        && facts.defences.has(Defence::CompareHashes)
        && let Some(stay) = facts.stays.latest(host)
    {
        let malformed = || {
            let list = ledger.is_tangled().then_some(&signed.body().hashes)?;
            let cheat = game.name(ledger.malformed_among(game, list)?);
            Some(format!(
                "acknowledges one of {cheat} whose hash list is malformed, or does not follow from the round before"
            ))
        };
        let flaw = lacks_the_past(ledger, game, seat, stay).or_else(malformed);
        verdicts.judge(&CAUSAL_ORDER, &[host], flaw.as_deref().map(told));
    }
}

/// A round is accepted only after all that it names, and after the departures that it knows of.
fn lacks_the_past(
    ledger: &Ledger,
    game: &GameRecord,
    author: usize,
    stay: &Stay,
) -> Option<String> {
    let (own, seats) = (ledger.last_acks(author), game.players.len());
    let first = ledger.len(author) as usize;
    let witnesses = (first..first + seats.min(LISTS_COMPARED)).map(|it| it % seats);
    for witness in witnesses.filter(|&it| it != author && ledger.chains[it].flaw.is_none()) {
        let theirs = ledger.acks(witness, own[witness].rounds());
        for seat in (0..seats).filter(|&seat| !own[seat].is_dropped()) {
            let what = if theirs[seat].rounds() > own[seat].rounds() {
                "the rounds"
            } else if theirs[seat].is_dropped() && !stay.has_lost(game.players[seat].peer_id) {
                "the departure"
            } else {
                continue;
            };
            let [witness, other] = [witness, seat].map(|seat| host_name(game.players[seat].host));
            return Some(format!(
                "acknowledges a round of {witness}, but not {what} of {other} that it rests on"
            ));
        }
    }
    None
}
