//! When each end of a connection must speak, must hang up, and must not.

use std::collections::BTreeMap;
use std::time::Duration;

use super::frame::{Frame, Header};
use super::rules::{CLIENT_CHECKS, CLIENT_HEARD, ERROR_ENDS_GAME, SILENCE_BORNE};
use crate::graveyard::note::{Fact, Parting};
use crate::graveyard::settings::{SERVER, host_name};
use crate::sim::{ConnectionId, Event, Happening, HostId, Key, Rule, Setup, Verdicts};
use crate::time::Time;

/// Both from section 4.3.1.
const KEEPALIVE: Duration = Duration::from_secs(3);
const LEAST_PATIENCE: Duration = Duration::from_secs(10);
const HANG_UP_WITHIN: Duration = Duration::from_secs(5);

pub(super) struct Manners {
    tick: Duration,
    /// What each client began its connection with.
    headers: BTreeMap<ConnectionId, Header>,
    /// By each end's own clock.
    heard: BTreeMap<(HostId, ConnectionId), Time>,
    /// For how long the end that closed last had heard nothing.
    last_silence: Option<Duration>,
}

impl Manners {
    pub(super) fn new(setup: &Setup) -> Self {
        let (headers, heard, last_silence) = Default::default();
        Self { tick: setup.tick(), headers, heard, last_silence }
    }

    pub(super) fn observe(
        &mut self,
        event: &Event<'_>,
        frame: Option<&Frame>,
        fact: Option<&Fact>,
        verdicts: &mut Verdicts,
    ) {
        match (event.what, frame, fact) {
            (
                Happening::Dial { connection, from: host, .. }
                | Happening::Open { connection, to: host, .. },
                ..,
            ) => {
                self.heard.insert((host, connection), verdicts.local(host));
            }
            (Happening::Send(it), Some(frame), _) => {
                if it.from != SERVER {
                    if let Some(header) = &frame.header {
                        self.headers.entry(it.connection).or_insert_with(|| header.clone());
                    }
                    let (host, key, since) = (it.from, Key(it.connection.0, 0), event.at);
                    verdicts.paid(&CLIENT_HEARD, host, key);
                    verdicts.owe(
                        &CLIENT_HEARD,
                        &[host],
                        key,
                        KEEPALIVE + 2 * self.tick,
                        move || format!("{} has sent nothing since {since}", host_name(host)),
                    );
                }
                if frame.is_error() || frame.code == b'J' {
                    owe_hang_up(&ERROR_ENDS_GAME, it.from, it.connection, frame, verdicts);
                }
            }
            (Happening::Receive(it), Some(frame), _) => {
                self.heard.insert((it.to, it.connection), verdicts.local(it.to));
                let is_foreign = frame.header.is_some()
                    && frame.header.as_ref() != self.headers.get(&it.connection);
                if frame.is_error() || frame.code == b'J' {
                    owe_hang_up(&ERROR_ENDS_GAME, it.to, it.connection, frame, verdicts);
                } else if it.to != SERVER && (is_foreign || !frame.is_known()) {
                    owe_hang_up(&CLIENT_CHECKS, it.to, it.connection, frame, verdicts);
                }
            }
            (Happening::Close { connection, host, .. }, ..) => {
                let key = Key(connection.0, 0);
                verdicts.paid(&ERROR_ENDS_GAME, host, key);
                verdicts.paid(&CLIENT_CHECKS, host, key);
                verdicts.waive(&CLIENT_HEARD, host, key);
                self.last_silence = self
                    .heard
                    .remove(&(host, connection))
                    .map(|heard| verdicts.local(host) - heard);
            }
            // Section 3 lets anyone hang up at any time, so only a host's own word tells a time-out.
            (
                Happening::Note(host, _),
                _,
                Some(Fact::HungUp { reason } | Fact::Dropped { reason, .. }),
            ) => {
                if let Some(silence) =
                    self.last_silence.take().filter(|_| *reason == Parting::Silence)
                {
                    verdicts.require(&SILENCE_BORNE, &[host], silence >= LEAST_PATIENCE, || {
                        format!(
                            "{} hangs up after {} ms of silence",
                            host_name(host),
                            silence.as_millis()
                        )
                    });
                }
            }
            _ => {}
        }
    }
}

fn owe_hang_up(
    rule: &'static Rule,
    host: HostId,
    connection: ConnectionId,
    cause: &Frame,
    verdicts: &mut Verdicts,
) {
    let cause = cause.clone();
    verdicts.owe(rule, &[host], Key(connection.0, 0), HANG_UP_WITHIN, move || {
        format!("{} keeps its connection after {cause}", host_name(host))
    });
}
