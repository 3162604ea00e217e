//! A random walk of visitors through accounts, lobbies and games.

use std::time::Duration;

use rand::seq::IndexedRandom;

use super::Request::{self, *};
use crate::sim::crowd::{Cast, Purpose, Walk, visitor_name};

const ROOMS: [&str; 2] = ["den", "loft"];
const USERS: [&str; 2] = ["ann", "bob"];
const STEP: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Open,
    Loading,
    Playing,
}

#[derive(Default)]
struct Room {
    /// The creator first.
    members: Vec<usize>,
    seats: usize,
    phase: Phase,
}

impl Room {
    fn is_open(&self) -> bool {
        self.phase == Phase::Open && !self.members.is_empty()
    }
}

/// Who would be where, if every step so far had gone as meant.
#[derive(Default)]
pub(in crate::dgmt) struct Rooms {
    rooms: [Room; ROOMS.len()],
    users: Vec<String>,
}

impl Rooms {
    fn room_of(&self, visitor: usize) -> Option<usize> {
        self.rooms.iter().position(|room| room.members.contains(&visitor))
    }

    fn choices(&self, visitor: usize, purpose: Purpose) -> Vec<(Request, u8)> {
        let (rude, has_open) =
            (u8::from(purpose == Purpose::Crowd), self.rooms.iter().any(Room::is_open));
        let Some(room) = self.room_of(visitor).map(|index| &self.rooms[index]) else {
            let has_free = u8::from(self.rooms.iter().any(|room| room.members.is_empty()));
            let create = has_free * if has_open { 1 } else { 8 };
            let join = if has_open { 24 } else { 2 };
            let accounts = [(SignUp, 2), (Login, 5), (Squat, rude), (Guess, rude), (Hello, 1)];
            let lobbies = [(Create, 2 * create), (CreateLocked, create), (Join, join), (Pry, rude)];
            return [&accounts[..], &lobbies, &[(List, 2)]].concat();
        };
        let own: &[_] = match room.phase {
            Phase::Open if room.members.len() > 1 => &[(Start, 12), (Join, 1)],
            Phase::Open => &[(Start, 1), (Join, 12)],
            Phase::Loading => &[(Load, 20), (Complain, 2), (Start, 1), (Join, 1)],
            Phase::Playing => &[(Report, 12), (Boast, 2), (Pieces, 4), (Start, 1), (Join, 1)],
        };
        [own, &[(Leave, 3), (Kick, 2), (KickNobody, rude), (Login, 1), (List, 1)]].concat()
    }

    /// `visitor`, and as a rule some who have no seat.
    fn rivals(&self, visitor: usize, cast: &mut Cast<'_, Request>) -> Vec<usize> {
        let mut rivals = vec![visitor];
        for _ in 0..cast.pick(&[0, 2, 3, 5]) {
            let other = cast.anyone();
            if !rivals.contains(&other) && self.room_of(other).is_none() {
                rivals.push(other);
            }
        }
        rivals
    }

    fn use_an_account(&mut self, visitor: usize, verb: Request, cast: &mut Cast<'_, Request>) {
        // Another visitor's own account may have a seat.
        let user = match cast.one_in(3) {
            true => visitor_name(cast.anyone()),
            false => cast.pick(&USERS).to_owned(),
        };
        for rival in self.rivals(visitor, cast) {
            if cast.one_in(2) {
                cast.prepare(rival, Hello);
            }
            let verb = if verb == Squat && rival != visitor { SignUp } else { verb };
            let guesses = if verb == Guess { cast.pick(&[1, 1, 4, 25]) } else { 0 };
            cast.ask(rival, verb, &user).number = guesses;
            if matches!(verb, Login | Guess) {
                self.departs(rival);
            }
        }
        self.users.push(user);
    }

    fn enter(&mut self, visitor: usize, verb: Request, cast: &mut Cast<'_, Request>) {
        let open: Vec<usize> = (0..ROOMS.len()).filter(|it| self.rooms[*it].is_open()).collect();
        let own = self.room_of(visitor);
        let index = own.or(open.choose(cast.random).copied()).unwrap_or(0);
        // A member calls others in.
        for rival in self.rivals(visitor, cast).into_iter().skip(usize::from(own.is_some())) {
            cast.prepare(rival, List);
            cast.ask(rival, if rival == visitor { verb } else { Join }, ROOMS[index]);
            let room = &mut self.rooms[index];
            if room.is_open() && room.members.len() < room.seats {
                room.members.push(rival);
            }
        }
    }

    fn play(&mut self, visitor: usize, index: usize, verb: Request, cast: &mut Cast<'_, Request>) {
        let room = &mut self.rooms[index];
        match verb {
            Start | Kick | KickNobody => {
                let is_creator = !cast.one_in(5);
                cast.ask(if is_creator { room.members[0] } else { visitor }, verb, "");
                if is_creator && room.members.len() > 1 {
                    match verb {
                        Start if room.phase == Phase::Open => room.phase = Phase::Loading,
                        Kick => _ = room.members.pop(),
                        _ => {}
                    }
                }
            }
            _ => {
                let usual = if room.phase == Phase::Loading { Load } else { Report };
                let mut has_straggler = false;
                for &member in &room.members {
                    if member == visitor {
                        cast.ask(member, verb, "");
                    } else if cast.one_in(6) {
                        has_straggler = true;
                    } else {
                        cast.ask(member, usual, "");
                    }
                }
                match room.phase {
                    _ if has_straggler => {}
                    Phase::Loading => room.phase = Phase::Playing,
                    _ => *room = Room::default(),
                }
            }
        }
    }
}

impl Walk for Rooms {
    type Verb = Request;

    fn beat(&mut self, visitor: usize, cast: &mut Cast<'_, Request>) {
        let choices = self.choices(visitor, cast.purpose);
        let verb = choices.choose_weighted(cast.random, |it| it.1).expect("one is above zero").0;
        match (verb, self.room_of(visitor)) {
            (SignUp | Login | Squat | Guess, _) => self.use_an_account(visitor, verb, cast),
            (Join | Pry, _) => self.enter(visitor, verb, cast),
            (Create | CreateLocked, _) => {
                for rival in self.rivals(visitor, cast).into_iter().take(cast.pick(&[1, 1, 1, 2])) {
                    let free = self.rooms.iter().position(|room| room.members.is_empty());
                    let (Some(index), seats) = (free, cast.pick(&[2, 2, 3, 3, 4])) else { break };
                    cast.ask(rival, verb, ROOMS[index]).number = seats;
                    self.rooms[index] =
                        Room { members: vec![rival], seats: seats.into(), phase: Phase::Open };
                }
            }
            (Hello | List | Pieces | Leave, _) | (_, None) => _ = cast.ask(visitor, verb, ""),
            (_, Some(index)) => self.play(visitor, index, verb, cast),
        }
        let afterthought = cast.one_in(8).then(|| cast.pick(&[List, List, Leave, Start, Join]));
        if let Some(verb) = afterthought {
            let name = if verb == Join { cast.pick(&ROOMS) } else { "" };
            cast.ask(visitor, verb, name).is_hasty = true;
        }
        if verb == Leave || afterthought == Some(Leave) {
            self.departs(visitor);
        }
    }

    fn departs(&mut self, visitor: usize) {
        let Some(room) = self.room_of(visitor).map(|index| &mut self.rooms[index]) else { return };
        let is_orphan = room.phase == Phase::Open && room.members[0] == visitor;
        room.members.retain(|member| *member != visitor && !is_orphan);
    }

    fn insider(&self) -> Option<usize> {
        self.rooms.iter().find(|room| room.is_open())?.members.last().copied()
    }

    fn inspect(&mut self, newcomer: usize, cast: &mut Cast<'_, Request>) {
        cast.ask(newcomer, List, "");
        for (_, name) in self.rooms.iter().zip(ROOMS).filter(|(room, _)| room.is_open()) {
            cast.ask(newcomer, Join, name);
            cast.ask(newcomer, List, "");
        }
        self.users.push(visitor_name(cast.anyone()));
        let users: Vec<String> = self.users.sample(cast.random, 2).cloned().collect();
        for user in users {
            cast.now += STEP;
            cast.ask(newcomer, Login, &user);
        }
    }

    fn visit([host, guest]: [usize; 2], cast: &mut Cast<'_, Request>) {
        let room = format!("room{host}");
        cast.ask(host, Create, &room);
        cast.prepare(guest, List);
        for (visitor, verb, name) in [(guest, Join, &room[..]), (host, Start, "")] {
            cast.now += STEP * 2;
            cast.ask(visitor, verb, name);
        }
        cast.now += STEP;
    }
}
