use super::*;

fn batches_of(max_events: usize, max_wait: &str) -> Value {
    json!({"batch": {"maxEvents": max_events, "maxWait": max_wait}})
}

#[test]
fn a_batch_goes_when_it_is_full_or_its_oldest_event_has_waited() {
    let mut world = World::new(1, 6144);
    let endpoint = world.add_tenant_with(batches_of(10, "1m"), 1, 20, 100).start;
    (0..25).for_each(|second| world.plan(at(second * 1000), Step::Publish(endpoint, 1)));
    world.run_to_the_end();
    assert_eq!(world.receivers[endpoint].requests, [(at(9005), 10), (at(19_005), 10), (at(80_000), 5)]);
}

#[test]
fn a_backlog_goes_in_full_batches_at_a_fraction_of_a_request_a_second() {
    let mut world = World::new(1, 6144);
    let mut settings = batches_of(1000, "0s");
    settings["rateLimit"] = 0.01.into();
    let endpoint = world.add_tenant_with(settings, 1, 20, 100).start;
    world.plan(at(0), Step::Publish(endpoint, 4500));
    world.run_to_the_end();
    let (times, sizes): (Vec<_>, Vec<_>) = world.receivers[endpoint].requests.iter().copied().unzip();
    assert_eq!(sizes, [1000, 1000, 1000, 1000, 500]);
    assert!(
        times.windows(2).all(|pair| (99_990..100_100).contains(&(pair[1] - pair[0]).num_milliseconds())),
        "{times:?}"
    );
}

#[test]
fn one_delivery_at_a_time_probes_an_endpoint_that_is_down() {
    let mut world = World::new(1, 6144);
    let endpoint = world.add_tenant_with(batches_of(100, "1s"), 1, 20, 100).start;
    world.receivers[endpoint].outage = Some((Outage::Responds(Verdict::Unavailable), at(0)..at(600_000)));
    world.plan(at(0), Step::Publish(endpoint, 50));
    world.run_to_the_end();
    let sizes: Vec<_> = world.receivers[endpoint].requests.iter().map(|request| request.1).collect();
    assert_eq!(sizes, [vec![50; 10], vec![1; sizes.len() - 11], vec![49]].concat());
}

#[test]
fn large_bodies_make_smaller_batches() {
    let mut world = World::new(1, 6144);
    let endpoint = world.add_tenant_with(batches_of(1000, "1m"), 1, 20, 1 << 20).start;
    world.plan(at(0), Step::Publish(endpoint, 60));
    world.run_to_the_end();
    assert_eq!(world.receivers[endpoint].requests.iter().map(|request| request.1).max(), Some(3));
}

#[test]
fn more_waiting_batches_than_slots_or_memory_delay_no_other_and_none_waits_much_longer() {
    let mut world = World::new(1, 768);
    let bystander = world.add_bystander(90);
    let mut batched = Vec::new();
    for number in 0..3000 {
        for endpoint in world.add_tenant_with(batches_of(100, "1m"), if number == 0 { 200 } else { 1 }, 50, 6000) {
            let (time, count) = (world.random.random_range(0..20_000), world.random.random_range(1..20));
            world.plan(at(time), Step::Publish(endpoint, count));
            batched.push(endpoint);
        }
    }
    world.run_to_the_end();
    assert!(world.receivers[bystander].max_delay <= Duration::from_millis(50));
    let longest = batched.iter().map(|endpoint| world.receivers[*endpoint].max_delay).max().unwrap();
    assert!((60..62).contains(&longest.as_secs()), "{longest:?}");
}

#[test]
fn batches_that_hang_fail_and_recover_lose_no_wake_and_delay_no_other() {
    for (seed, slots) in [(0, 6144), (1, 6144), (2, 48)] {
        let mut world = World::new(seed, slots);
        let (bystander, mut random) = (world.add_bystander(60), StdRng::seed_from_u64(seed));
        for _ in 0..400 {
            let mut settings = batches_of(
                [1, 7, 100, 1000][random.random_range(0..4)],
                ["0s", "300ms", "20s"][random.random_range(0..3)],
            );
            settings["rateLimit"] = [None, None, Some(0.5), Some(20.0)][random.random_range(0..4)].into();
            let body_bytes = if random.random_bool(0.05) { random.random_range(9000..1 << 20) } else { 200 };
            let outage = [Outage::Hangs, Outage::Responds(Verdict::Failed), Outage::Responds(Verdict::Unavailable)]
                .get(random.random_range(0..4));
            let span = at(random.random_range(0..20_000))..at(random.random_range(20_000..60_000));
            let endpoint =
                world.add_tenant_with(settings, 1, [5, 800, 3000][random.random_range(0..3)], body_bytes).start;
            world.receivers[endpoint].outage = outage.map(|outage| (*outage, span));
            for _ in 0..4 {
                world.plan(at(random.random_range(0..30_000)), Step::Publish(endpoint, random.random_range(1..60)));
            }
        }
        world.run_to_the_end();
        assert!(slots < 400 || world.receivers[bystander].max_delay <= Duration::from_millis(50), "seed {seed}");
    }
}
