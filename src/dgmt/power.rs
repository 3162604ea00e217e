//! Has power cuts take their toll of a server's volatile disk.

use std::time::Duration;

use super::judge::LOGIN_RIGHT;
use super::names::host::{SERVER, host_name};
use crate::program::Disk;
use crate::seed::Seed;
use crate::sim::{DiskModel, Event, FaultKind, Happening, Setup, Target, Verdicts};
use crate::time::Time;

pub(super) struct Power {
    seed: Seed,
    cuts: u32,
    /// For how long a frame is sure to stay on its host.
    stay: Option<Duration>,
    last_sent: Time,
}

impl Power {
    pub(super) fn new(setup: &Setup) -> Option<Self> {
        let stay = setup.least_stay();
        let power = Self { seed: setup.seed(), cuts: 0, stay, last_sent: Time::ZERO };
        (setup.disk == Some(DiskModel::Volatile)).then_some(power)
    }

    pub(super) fn observe(&mut self, event: &Event<'_>, disk: &Disk, verdicts: &mut Verdicts) {
        match event.what {
            Happening::Send(packet) if packet.from == SERVER => self.last_sent = event.at,
            Happening::FaultStart(_, fault)
                if fault.kind == FaultKind::PowerCut
                    && fault.target == Target::Host(host_name(SERVER)) =>
            {
                self.cuts += 1;
                let random = self.seed.stream(&format!("host/server/power-cut/{}", self.cuts));
                let is_mid_turn = self.stay.is_some_and(|stay| event.at - self.last_sent <= stay);
                if let Some(why) = disk.cut_power(random, is_mid_turn) {
                    verdicts.unknown(&LOGIN_RIGHT, SERVER, why);
                }
            }
            _ => {}
        }
    }
}
