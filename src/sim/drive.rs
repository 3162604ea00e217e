//! The main loop: steps the hosts, on turmoil or directly, until every node has finished.

use std::cell::{OnceCell, RefCell};
use std::future::poll_fn;
use std::net::IpAddr;
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::kernel::Kernel;
use super::{HostId, Setup, Wire};
use crate::time::{Time, millis};

/// Turmoil's limit on unread writes and unaccepted dials, set beyond what a run can reach.
const TURMOIL_CAPACITY: usize = 1 << 28;

pub(super) fn drive(kernel: Kernel, setup: &Setup) -> Kernel {
    match setup.wire() {
        Wire::Direct => drive_directly(kernel, setup),
        Wire::Turmoil => drive_on_turmoil(kernel, setup),
    }
}

fn drive_directly(mut kernel: Kernel, setup: &Setup) -> Kernel {
    let mut now = Some(Time::ZERO);
    while let Some(step) = now {
        kernel.begin_step(step);
        for host in kernel.hosts() {
            if kernel.has_work(host) {
                kernel.turn(host);
            }
        }
        now = next_step(&mut kernel, setup);
    }
    kernel
}

fn drive_on_turmoil(kernel: Kernel, setup: &Setup) -> Kernel {
    let wakers: Rc<[OnceCell<Waker>]> = kernel.hosts().map(|_| OnceCell::new()).collect();
    let kernel = Rc::new(RefCell::new(kernel));
    let mut turmoil = host_on_turmoil(&kernel, &wakers, setup.tick());
    let mut now = Some(Time::ZERO);
    while let Some(step) = now {
        kernel.borrow_mut().begin_step(step);
        let busy = (0..wakers.len()).filter(|&host| kernel.borrow().has_work(HostId(host)));
        busy.filter_map(|host| wakers[host].get()).for_each(Waker::wake_by_ref);
        // A node's panic is caught in the kernel, so this one is the simulator's or a checker's.
        turmoil.step().unwrap_or_else(|error| panic!("{error}"));
        now = next_step(&mut kernel.borrow_mut(), setup);
    }
    drop(turmoil);
    Rc::into_inner(kernel).expect("turmoil held the other references").into_inner()
}

/// The next tick in which something happens. While nothing is on the wire, idle ticks are skipped.
fn next_step(kernel: &mut Kernel, setup: &Setup) -> Option<Time> {
    if kernel.recorder.findings.is_halted() || kernel.is_finished() || crate::stop::is_requested() {
        return None;
    }
    let (tick, time_limit) =
        (setup.tick(), setup.time_limit(kernel.recorder.audience.progressed()));
    let world_deadline = kernel.recorder.audience.deadline();
    let limit = world_deadline.map_or(time_limit, |due| due.min(time_limit));
    let due = kernel.plan().or(world_deadline)?.max(kernel.now + tick);
    let step =
        Time::from_millis(due.as_millis().div_ceil(millis(tick)).saturating_mul(millis(tick)));
    if step >= limit {
        kernel.now = kernel.now.max(limit);
        return None;
    }
    Some(step)
}

/// Gives each machine a turmoil host, with one task that takes the machine's turn when woken.
fn host_on_turmoil(
    kernel: &Rc<RefCell<Kernel>>,
    wakers: &Rc<[OnceCell<Waker>]>,
    tick: Duration,
) -> turmoil::Sim<'static> {
    let mut turmoil = turmoil::Builder::new()
        .tick_duration(tick)
        .min_message_latency(tick)
        .max_message_latency(tick)
        .tcp_capacity(TURMOIL_CAPACITY)
        .udp_capacity(TURMOIL_CAPACITY)
        .simulation_duration(Duration::MAX)
        .epoch(std::time::UNIX_EPOCH)
        .rng_seed(0)
        .build();
    for host in (0..wakers.len()).map(HostId) {
        let shared = (kernel.clone(), wakers.clone());
        turmoil.host(IpAddr::from(host.ip()), move || {
            let (kernel, wakers) = shared.clone();
            tokio::task::unconstrained(poll_fn(move |context| {
                wakers[host.0].get_or_init(|| context.waker().clone());
                kernel.borrow_mut().turn(host);
                Poll::Pending
            }))
        });
    }
    turmoil
}
