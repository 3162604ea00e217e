use rand::RngExt;

use super::*;
use crate::{Seed, Stream};

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// A pair of games between players `lead` Elo apart. With `tied`, the second often repeats the first.
fn play_pair(lead: f64, tied: bool, random: &mut Stream) -> usize {
    let score = 1.0 / (1.0 + 10f64.powf(-lead / 400.0));
    let draw = 0.3 * score.min(1.0 - score);
    let game =
        |luck: f64| usize::from(luck < score + draw / 2.0) + usize::from(luck < score - draw / 2.0);
    let first = random.random();
    game(first) + game(if tied && random.random() { first } else { random.random() })
}

#[test]
fn scores_give_the_differences_of_the_elo_table() {
    // 400 log10(s / (1 - s)): 64% is 100 points, 75% is 191 and 10 to 1 is 400.
    for (wins, losses, difference) in
        [(64, 36, 99.95), (75, 25, 190.85), (10, 1, 400.0), (1, 1, 0.0)]
    {
        let elo = ratings(2, &[(0, 1, PairScores([losses * 100_000, 0, 0, 0, wins * 100_000]))]);
        assert_near(elo[0].value - elo[1].value, difference, 0.01);
        assert_near(elo[0].value + elo[1].value, 0.0, 1e-6);
    }
}

#[test]
fn even_independent_games_give_the_binomial_interval() {
    // 1.96 x sqrt(0.25 / 10,000) in score, at 1600 / ln 10 Elo for each unit, shared by two bots.
    let elo = ratings(2, &[(0, 1, PairScores([1250, 0, 2500, 0, 1250]))]);
    assert_near(elo[0].high, 6.81 / 2.0, 0.02);
}

#[test]
fn a_perfect_score_has_a_finite_rating_and_only_a_bound() {
    let sweep = PairScores([0, 0, 0, 0, 5000]);
    let elo = ratings(3, &[(0, 1, sweep), (0, 2, sweep), (1, 2, sweep)]);
    assert!(
        elo[0].value > elo[1].value
            && elo[1].value > elo[2].value
            && elo[0].low > 0.0
            && elo[0].high.is_infinite()
            && elo[1].high.is_finite(),
        "{elo:?}"
    );
}

#[test]
fn the_elo_interval_covers_the_truth_95_times_in_100() {
    let truth = [-150.0, -30.0, 40.0, 140.0];
    for tied in [false, true] {
        let random = &mut Seed(1).stream("coverage");
        let mut covered = 0;
        for _ in 0..1000 {
            let meetings = (0..4).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| {
                let mut scores = PairScores::default();
                (0..50).for_each(|_| scores.0[play_pair(truth[a] - truth[b], tied, random)] += 1);
                (a, b, scores)
            });
            let elo = ratings(4, &meetings.collect::<Vec<_>>());
            covered += elo
                .iter()
                .zip(truth)
                .filter(|(elo, truth)| (elo.low..=elo.high).contains(truth))
                .count();
        }
        println!("tied {tied}: {covered} of 4000");
        assert_near(covered as f64 / 4000.0, 0.96, 0.02);
    }
}

#[test]
fn a_mean_has_students_interval() {
    // The sample deviation is 2.138, and the table gives t = 2.365 for 7 degrees of freedom.
    let estimate = mean(&[2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0]);
    assert_near(estimate.value, 5.0, 1e-12);
    assert_near(estimate.high, 5.0 + 2.365 * 2.138 / 8f64.sqrt(), 0.001);
    assert!(mean(&[3.0]).low.is_nan());
}

#[test]
fn the_interval_of_a_mean_covers_exponential_game_lengths() {
    let random = &mut Seed(2).stream("lengths");
    let mut covers = || {
        let lengths: Vec<f64> =
            (0..100).map(|_| -1000.0 * (1.0 - random.random::<f64>()).ln()).collect();
        (mean(&lengths).low..=mean(&lengths).high).contains(&1000.0)
    };
    assert_near((0..2000).filter(|_| covers()).count() as f64 / 2000.0, 0.95, 0.02);
}

#[test]
fn the_sequential_test_errs_about_5_times_in_100() {
    assert_near(Sprt::bound(), 2.944, 0.001);
    let (test, random) = (Sprt { elo0: 0.0, elo1: 30.0 }, &mut Seed(3).stream("sprt"));
    for (lead, wrong) in [(0.0, Decision::Stronger), (30.0, Decision::NotStronger)] {
        let mut decide = || {
            let mut scores = PairScores::default();
            while test.decide(&scores) == Decision::Undecided {
                scores.0[play_pair(lead, true, random)] += 1;
            }
            test.decide(&scores)
        };
        assert_near((0..1000).filter(|_| decide() == wrong).count() as f64 / 1000.0, 0.05, 0.02);
    }
}

/// The chances of a pair's five results: lopsided, mostly tied, and both with split pairs.
const ODD_PLAYERS: [[f64; 5]; 6] = [
    [0.0025, 0.0, 0.095, 0.0, 0.9025],
    [0.0, 0.0, 0.02, 0.0, 0.98],
    [0.01, 0.02, 0.12, 0.15, 0.7],
    [0.045, 0.0, 0.91, 0.0, 0.045],
    [0.002, 0.0, 0.91, 0.0, 0.088],
    [0.0, 0.03, 0.9, 0.07, 0.0],
];

fn draw_pair(chances: [f64; 5], random: &mut Stream) -> usize {
    let mut luck: f64 = random.random();
    chances
        .iter()
        .position(|chance| {
            luck -= chance;
            luck < 0.0
        })
        .unwrap_or(2)
}

#[test]
fn more_wins_never_lower_the_bound_and_a_sweep_excludes_zero() {
    let lows =
        [[0, 0, 2, 0, 8], [0, 0, 1, 0, 9], [0, 0, 0, 0, 10]].map(|it| lead(PairScores(it)).low);
    assert!(lows[0] > 0.0 && lows.is_sorted(), "{lows:?}");
}

#[test]
fn intervals_cover_lopsided_and_mostly_tied_players() {
    let random = &mut Seed(4).stream("odd");
    for (chances, pairs) in ODD_PLAYERS.into_iter().flat_map(|it| [(it, 10), (it, 50), (it, 400)]) {
        let score: f64 = (0..5).map(|halves| chances[halves] * halves as f64 / 4.0).sum();
        let truth = 400.0 * (score / (1.0 - score)).log10();
        let mut covers = || {
            let mut scores = PairScores::default();
            (0..pairs).for_each(|_| scores.0[draw_pair(chances, random)] += 1);
            let found = lead(scores);
            (found.low..=found.high).contains(&truth)
        };
        let covered = (0..500).filter(|_| covers()).count();
        println!("{chances:?}, {pairs} pairs: {covered} of 500");
        assert!(covered >= 465, "{chances:?}, {pairs} pairs: {covered} of 500");
    }
}

#[test]
fn the_sequential_test_keeps_its_errors_for_lopsided_and_mostly_tied_players() {
    let random = &mut Seed(5).stream("odd");
    // With 9% of pairs decisive, +30 Elo is a score of 54.3%. Two games at 90% are +382, at 95% +512.
    let (usual, lopsided) = (Sprt { elo0: 0.0, elo1: 30.0 }, Sprt { elo0: 382.0, elo1: 512.0 });
    for (test, chances, wrong) in [
        (usual, ODD_PLAYERS[3], Decision::Stronger),
        (usual, ODD_PLAYERS[4], Decision::NotStronger),
        (lopsided, [0.01, 0.0, 0.18, 0.0, 0.81], Decision::Stronger),
        (lopsided, ODD_PLAYERS[0], Decision::NotStronger),
    ] {
        let mut decide = || {
            let mut scores = PairScores::default();
            while test.decide(&scores) == Decision::Undecided {
                scores.0[draw_pair(chances, random)] += 1;
            }
            test.decide(&scores)
        };
        let errors = (0..1000).filter(|_| decide() == wrong).count();
        println!("{chances:?}: {errors} of 1000");
        assert!(errors <= 65, "{chances:?}: {errors} of 1000");
    }
}
