use super::*;

#[test]
fn two_thousand_healthy_tenants_that_begin_to_hang_at_once_delay_no_other() {
    let mut world = World::new(1, 6144);
    let bystander = world.add_bystander(40);
    for _ in 0..2000 {
        let endpoint = world.add_tenant(1, 10, 100).start;
        world.receivers[endpoint].outage = Some((Outage::Hangs, at(3000)..at(25_000)));
        world.plan(at(endpoint as u64), Step::Publish(endpoint, 6));
        world.plan(at(3000), Step::Publish(endpoint, 10));
    }
    world.run_to_the_end();
    assert!(world.receivers[bystander].max_delay <= Duration::from_millis(50));
}

#[test]
fn tenants_that_hang_fail_and_recover_lose_no_wake_and_delay_no_other() {
    for seed in 0..3 {
        let mut world = World::new(seed, 6144);
        let (bystander, mut random) = (world.add_bystander(60), StdRng::seed_from_u64(seed));
        for _ in 0..2500 {
            let endpoints = if random.random_bool(0.005) { 60 } else { 1 };
            let latency = [5, 50, 800, 3000][random.random_range(0..4)];
            let body_bytes = if random.random_bool(0.02) { random.random_range(9000..300_000) } else { 200 };
            let outage = [Outage::Hangs, Outage::Responds(Verdict::Failed), Outage::Responds(Verdict::Unavailable)]
                .get(random.random_range(0..4));
            let begins = random.random_range(0..20_000);
            let span = at(begins)..at(begins + random.random_range(0..30_000));
            for endpoint in world.add_tenant(endpoints, latency, body_bytes) {
                world.receivers[endpoint].outage = outage.map(|outage| (*outage, span.clone()));
                for _ in 0..2 {
                    let count = if random.random_bool(0.01) { 100 } else { random.random_range(1..4) };
                    world.plan(at(random.random_range(0..30_000)), Step::Publish(endpoint, count));
                }
            }
        }
        world.run_to_the_end();
        assert!(world.receivers[bystander].max_delay <= Duration::from_millis(50), "seed {seed}");
    }
}

#[test]
fn more_tenants_than_slots_are_all_served() {
    for seed in 0..3 {
        let mut world = World::new(seed, 16 + 40 * seed as usize);
        for number in 0..1000 {
            let body_bytes = if number % 5 == 0 { 1 << 20 } else { 100 };
            for endpoint in world.add_tenant(1 + number % 3, 100, body_bytes) {
                world.receivers[endpoint].outage = (number % 7 == 0).then(|| (Outage::Hangs, at(0)..at(20_000)));
                let (time, count) = (world.random.random_range(0..5000), world.random.random_range(1..6));
                world.plan(at(time), Step::Publish(endpoint, count));
            }
        }
        world.run_to_the_end();
    }
}

#[test]
fn tenants_with_a_backlog_get_equal_shares_however_many_endpoints_they_have() {
    let mut world = World::new(1, 768);
    let tenants = [1, 1, 3, 10, 25].map(|endpoints| world.add_tenant(endpoints, 200, 100));
    for (later, endpoints) in tenants.iter().rev().enumerate() {
        endpoints
            .clone()
            .for_each(|endpoint| world.plan(at(later as u64 * 500), Step::Publish(endpoint, 12_000 / endpoints.len())));
    }
    let delivered_by = |world: &mut World, millis| {
        world.run_until(at(millis));
        tenants
            .clone()
            .map(|endpoints| world.receivers[endpoints].iter().map(|receiver| receiver.delivered).sum::<usize>())
    };
    let (before, after) = (delivered_by(&mut world, 5000), delivered_by(&mut world, 20_000));
    let shares: Vec<_> = after.iter().zip(before).map(|(after, before)| after - before).collect();
    assert!(shares.iter().max().unwrap() * 4 <= shares.iter().min().unwrap() * 5, "{shares:?}");
    assert!(shares.iter().sum::<usize>() >= 150 * 75, "slots lie idle: {shares:?}");
}
