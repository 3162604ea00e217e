//! A bot's rounds begin with its game, and end soon after its report.

use super::Lapse;
use super::supply::Supply;
use crate::dgmt::judge::duties::Facts;
use crate::dgmt::judge::stays::Phase;
use crate::sim::HostId;

/// One acknowledges the last rounds that count, and one may be on the beat already.
const AFTER_THE_REPORT: u32 = 2;

#[derive(Default)]
pub(super) struct Beat {
    /// How many rounds it has sent in its game, and how many of them after its report.
    sent: u32,
    late: u32,
}

impl Beat {
    pub(super) fn sends(
        &mut self,
        host: HostId,
        number: u32,
        supply: &Supply,
        facts: Facts<'_>,
    ) -> Lapse {
        let history = facts.history;
        let (true, Some(stay), Some(game)) =
            (number >= self.sent, history.stays.of(host), history.game_of(host))
        else {
            return Ok(());
        };
        let seats = game.players.len();
        self.sent = number.saturating_add(1);
        self.late += u32::from(stay.phase == Phase::Reported);
        let is_free = history.conditions.is_undisturbed(seats) && !history.has_cheats();
        if number == 0 && is_free && facts.now > stay.since && !supply.has_just_grown() {
            Err("sends its first round late: it is due with BEGIN_GAME, or with its pieces"
                .to_owned())
        } else if is_free && self.late > AFTER_THE_REPORT && stay.fellows.len() + 1 == seats {
            Err(format!("sends round {number} after its report, with nothing left to acknowledge"))
        } else {
            Ok(())
        }
    }
}
