//! Nobody is named a cheat without a ground. No frame accuses, so this reads the accuser's note.

use crate::dgmt::judge::facts::replay::{Mismatch, Reading, Table};
use crate::dgmt::judge::rules::{FAIR_ACCUSATION, GIVES_NO_PROOF};
use crate::dgmt::judge::{Check, Event, Facts};
use crate::dgmt::names::host::host_name;
use crate::dgmt::names::note::{Accusation, BotNote};
use crate::dgmt::summary::Ground;
use crate::dgmt::wire::ClientMessage;
use crate::sim::{HostId, Verdicts};

#[derive(Default)]
pub(crate) struct Fairness {
    pub(crate) grounds: Vec<Ground>,
}

impl Check for Fairness {
    #[inline(always)]
    fn on(&mut self, event: Event<'_>, facts: &Facts, verdicts: &mut Verdicts) {
        match event {
            Event::BotSays(host, BotNote::CaughtCheat(proof)) if facts.is_honest(host) => {
                self.accuses(host, proof, facts, verdicts);
            }
            Event::ClientSends(packet, ClientMessage::GameEnd { .. }) => {
                verdicts.judge(&GIVES_NO_PROOF, &[packet.from], None);
            }
            _ => {}
        }
    }
}

impl Fairness {
    fn accuses(
        &mut self,
        accuser: HostId,
        proof: &Accusation,
        facts: &Facts,
        verdicts: &mut Verdicts,
    ) -> Option<()> {
        let index = facts.game_index(accuser)?;
        let (game, ledger) = (&facts.games.all[index], &facts.rounds.games[index].ledger);
        let seat = game.seat_of(proof.peer_id)?;
        let (accused, evidence) = (game.players[seat].host, &proof.evidence);
        let foul = || {
            let has_fouled = |table: &Table| table.players[seat].foul.map(|_| Ok(()));
            match Reading::new(accuser, game, ledger, facts)?.bear_out(&has_fouled) {
                Ok(Some(table)) => {
                    let (round, why) = (table.round - 1, table.players[seat].foul?.1);
                    Some(format!("its round {round} has a foul: {why}"))
                }
                Ok(None) => Some("a round that the wire does not let the judge reach".to_owned())
                    .filter(|_| !facts.is_honest(accused)),
                Err(Mismatch::Foul(fouler, why)) if fouler == accused => Some(why),
                Err(_) => None,
            }
        };
        let ground = ledger.chains[seat].flaw.clone().or_else(foul);
        let (by, whom) = (host_name(accuser), host_name(accused));
        verdicts.require(&FAIR_ACCUSATION, &[accuser, accused], ground.is_some(), || {
            let honest = if facts.is_honest(accused) { ", who is honest," } else { "" };
            format!(
                "{by} names {whom}{honest} a cheat, though its signed rounds are sound: {evidence}"
            )
        });
        let ground = ground?;
        verdicts.require(&GIVES_NO_PROOF, &[accused, accuser], false, || {
            format!("{by} proves {whom}, who should be honest, a cheat: {ground}")
        });
        let deed = format!("names {whom} a cheat");
        self.grounds.push(Ground { at: facts.now, host: by, deed, ground });
        Some(())
    }
}
