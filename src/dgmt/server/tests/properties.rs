use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::node::Note;

fn act(bench: &mut Bench, link: LinkId, action: u8, number: u8) {
    let message = match action {
        0 => bench.creation("den", number, None),
        1 => bench.joining(number.into(), ""),
        2 => ClientMessage::LeaveLobby,
        3 => kick(number),
        4 => ClientMessage::StartGame,
        5 => loaded(&[number]),
        6 => give(u32::from(number) * 4, 9),
        7 => game_end(&[(number, 0), (1, 0)]),
        8 => return bench.wait_ms(u64::from(number) * 8000),
        _ => loaded(&[]),
    };
    bench.send(link, message);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_clients_do_every_game_settles_and_every_lobby_closes(
        rematches: bool,
        steps in prop::collection::vec((0..9usize, 0..12u8, 0..5u8), 0..60),
    ) {
        let mut bench = if rematches { Bench::without(Defence::FreshSession) } else { Bench::new() };
        let links = [bench.lobby::<3>(), bench.loading(), bench.playing()].concat();
        for (who, action, number) in steps {
            act(&mut bench, links[who], action, number);
            prop_assert!(bench.waiting().is_none_or(|words| words.contains(" from user")));
        }
        bench.wait_ms(60_000);
        let count = |name| bench.notes.iter().filter(|note| note.name() == name).count();
        prop_assert_eq!(count("game-began"), count("game-settled"));
        prop_assert_eq!(count("lobby-opened"), count("lobby-closed"));
        prop_assert_eq!((bench.closed.len(), bench.server.deadline()), (9, None));
    }
}
