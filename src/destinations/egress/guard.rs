//! The egress guard: which addresses a request may go to. Its verdicts need no I/O.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use ipnet::{Ipv4Net, Ipv6Net};
use url::Host;

use crate::config::{AllowedNetwork, HostPattern};
use crate::model::Error;

/// Of a name's addresses, since they share the time for connecting.
const MAX_OF_A_FAMILY: usize = 4;

const fn v4(a: u8, b: u8, c: u8, d: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, d), prefix)
}

const fn v6(a: u16, b: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), prefix)
}

const NOT_PUBLIC_V4: [Ipv4Net; 15] = [
    v4(0, 0, 0, 0, 8),        // this host
    v4(10, 0, 0, 0, 8),       // private
    v4(100, 64, 0, 0, 10),    // carrier-grade NAT
    v4(127, 0, 0, 0, 8),      // loopback
    v4(168, 63, 129, 16, 32), // Azure's host agent, which only looks public
    v4(169, 254, 0, 0, 16),   // link-local, where clouds keep their metadata
    v4(172, 16, 0, 0, 12),    // private
    v4(192, 0, 0, 0, 24),     // protocol assignments
    v4(192, 0, 2, 0, 24),     // documentation
    v4(192, 88, 99, 0, 24),   // 6to4 relays
    v4(192, 168, 0, 0, 16),   // private
    v4(198, 18, 0, 0, 15),    // benchmarking
    v4(198, 51, 100, 0, 24),  // documentation
    v4(203, 0, 113, 0, 24),   // documentation
    v4(224, 0, 0, 0, 3),      // multicast, reserved and broadcast
];
const GLOBAL_UNICAST: Ipv6Net = v6(0x2000, 0, 3);
const NOT_PUBLIC_V6: [Ipv6Net; 4] = [
    v6(0x2001, 0, 23),     // protocol assignments, Teredo among them
    v6(0x2001, 0xdb8, 32), // documentation
    v6(0x2002, 0, 16),     // 6to4, which can wrap any IPv4 address
    v6(0x3fff, 0, 20),     // documentation
];
/// A gateway passes these on to the IPv4 address in their last 32 bits.
const NAT64: Ipv6Net = v6(0x64, 0xff9b, 96);

/// Senders with the same clearance may reach the same addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clearance {
    Common,
    /// The position of the tenant's first entry in `delivery.allow_networks`.
    Tenant(usize),
    /// May reach any network.
    Admin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("not a public address; the operator can allow it in delivery.allow_networks")]
    NotPublic,
    #[error("this server's own listener, which is refused whatever delivery.allow_networks says")]
    OwnListener,
}

pub struct Guard {
    allowed: Vec<(Clearance, HostPattern)>,
    by_tenant: HashMap<String, Clearance>,
    listener: SocketAddr,
    /// This machine's addresses, all of which a listener on `0.0.0.0` or `::` answers.
    interfaces: Vec<IpAddr>,
}

impl Guard {
    pub fn new(allowed: &[AllowedNetwork], listener: SocketAddr, interfaces: Vec<IpAddr>) -> Self {
        let mut guard = Self { allowed: Vec::new(), by_tenant: HashMap::new(), listener, interfaces };
        for (position, AllowedNetwork { hosts, api_key }) in allowed.iter().enumerate() {
            let own = api_key.clone().map(|key| *guard.by_tenant.entry(key).or_insert(Clearance::Tenant(position)));
            guard.allowed.push((own.unwrap_or(Clearance::Common), hosts.clone()));
        }
        guard
    }

    pub fn clearance(&self, api_key: &str) -> Clearance {
        self.by_tenant.get(api_key).copied().unwrap_or(Clearance::Common)
    }

    /// The first few of a host's addresses that pass; if none does, why.
    pub fn permitted(
        &self,
        clearance: Clearance,
        host: &Host,
        all: Vec<SocketAddr>,
    ) -> Result<Vec<SocketAddr>, String> {
        let mut passed: Vec<SocketAddr> = Vec::new();
        for &address in all.iter().filter(|&&address| self.verdict(clearance, host, address).is_ok()) {
            if passed.iter().filter(|other| other.is_ipv4() == address.is_ipv4()).count() < MAX_OF_A_FAMILY {
                passed.push(address);
            }
        }
        match (
            all.first().filter(|_| passed.is_empty()).map(|&first| (first.ip(), self.verdict(clearance, host, first))),
            host,
        ) {
            (Some((ip, Err(refusal))), Host::Domain(name)) => {
                Err(format!("{name} resolves to {ip}, which is {refusal}"))
            }
            (Some((ip, Err(refusal))), _) => Err(format!("{ip} is {refusal}")),
            _ => Ok(passed),
        }
    }

    fn verdict(&self, clearance: Clearance, host: &Host, address: SocketAddr) -> Result<(), Refusal> {
        let ip = address.ip().to_canonical();
        if address.port() == self.listener.port() && self.is_listened_on(ip) {
            return Err(Refusal::OwnListener);
        }
        let mut allowed = self.allowed.iter().filter(|(whose, _)| [Clearance::Common, clearance].contains(whose));
        if clearance == Clearance::Admin || is_public(ip) || allowed.any(|(_, hosts)| hosts.matches(host, Some(ip))) {
            return Ok(());
        }
        Err(Refusal::NotPublic)
    }

    fn is_listened_on(&self, ip: IpAddr) -> bool {
        let listener = self.listener.ip().to_canonical();
        // Connecting to the unspecified address reaches this machine.
        ip == listener
            || ip.is_unspecified()
            || listener.is_unspecified() && (ip.is_loopback() || self.interfaces.contains(&ip))
    }
}

fn is_public(ip: IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => !NOT_PUBLIC_V4.iter().any(|network| network.contains(&ip)),
        IpAddr::V6(ip) if NAT64.contains(&ip) => is_public(Ipv4Addr::from_bits(ip.to_bits() as u32).into()),
        IpAddr::V6(ip) => GLOBAL_UNICAST.contains(&ip) && !NOT_PUBLIC_V6.iter().any(|network| network.contains(&ip)),
    }
}

pub fn interface_addresses() -> Result<Vec<IpAddr>, Error> {
    let interfaces = nix::ifaddrs::getifaddrs().map_err(|error| {
        Error::internal(format!("cannot list this machine's addresses for the egress guard: {error}"))
    })?;
    let ip_of = |address: nix::sys::socket::SockaddrStorage| {
        let v4 = address.as_sockaddr_in().map(|address| IpAddr::V4(address.ip()));
        v4.or_else(|| address.as_sockaddr_in6().map(|address| IpAddr::V6(address.ip())))
    };
    Ok(interfaces.filter_map(|interface| ip_of(interface.address?)).collect())
}

/// Verdicts alone: nothing here looks a name up or connects.
#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::model::endpoint::HttpTarget;

    const ANYONE: Clearance = Clearance::Common;

    fn guard(allowed: &[(&str, Option<&str>)], listener: &str) -> Guard {
        let entry = |&(network, key): &(&str, Option<&str>)| AllowedNetwork {
            hosts: network.parse().unwrap(),
            api_key: key.map(str::to_owned),
        };
        let allowed: Vec<_> = allowed.iter().map(entry).collect();
        Guard::new(&allowed, listener.parse().unwrap(), vec!["10.1.1.1".parse().unwrap()])
    }

    fn verdict(guard: &Guard, sender: Clearance, authority: &str) -> Result<(), Refusal> {
        let origin = HttpTarget::parse(&format!("http://{authority}/")).unwrap().origin;
        let ip = match origin.host {
            url::Host::Ipv4(ip) => ip.into(),
            url::Host::Ipv6(ip) => ip.into(),
            url::Host::Domain(_) => panic!("{authority} was taken for a name"),
        };
        guard.verdict(sender, &origin.host, SocketAddr::new(ip, origin.port))
    }

    #[test]
    fn only_public_addresses_pass() {
        let guard = guard(&[], "127.0.0.1:8081");
        let refused = "0.0.0.0 10.0.0.1 100.64.0.1 127.1 168.63.129.16 169.254.169.254 172.31.255.255 192.0.0.192 \
            192.168.0.1 198.19.0.1 203.0.113.1 224.0.0.1 255.255.255.255 127.0.0.1. %31%32%37.0.0.1 ①②⑦.0.0.1 [::] \
            [::1] [::127.0.0.1] [::ffff:0:7f00:1] [64:ff9b:1::1] [2001::1] [2001:db8::1] [2002:7f00:1::] [fc00::1] \
            [fd00:ec2::254] [fe80::1] [fec0::1] [ff02::1]";
        for host in refused.split_whitespace() {
            assert_eq!(verdict(&guard, ANYONE, host), Err(Refusal::NotPublic), "{host}");
        }
        for host in ["1.1.1.1", "100.128.0.0", "172.15.255.255", "172.32.0.0", "223.255.255.255", "[2606:4700::1]"] {
            assert_eq!(verdict(&guard, ANYONE, host), Ok(()), "{host}");
        }
    }

    #[test]
    fn a_tenants_network_is_its_alone() {
        let guard = guard(&[("10.0.0.0/8", None), ("fd00::/8", Some("bob")), ("fc00::/8", Some("eve"))], "[::1]:1");
        let [bob, eve, joe] = ["bob", "eve", "joe"].map(|api_key| guard.clearance(api_key));
        assert_eq!([bob, eve, joe].map(|sender| verdict(&guard, sender, "[fd00::1]").is_ok()), [true, false, false]);
        assert_eq!([bob, eve, joe].map(|sender| verdict(&guard, sender, "10.0.0.1").is_ok()), [true; 3]);
        assert_eq!(std::collections::HashSet::from([bob, eve, joe, Clearance::Admin]).len(), 4);
    }

    #[test]
    fn a_name_opens_what_it_resolves_to_and_not_that_address() {
        let guard = guard(&[("hooks.internal", None), ("*.bob.internal", Some("bob"))], "10.1.1.1:8081");
        let by_name = |api_key, name, address: &str| {
            guard.verdict(guard.clearance(api_key), &Host::parse(name).unwrap(), address.parse().unwrap())
        };
        assert_eq!(by_name("eve", "hooks.internal", "10.0.0.1:80"), Ok(()));
        assert_eq!(by_name("bob", "a.bob.internal", "[fd00::1]:80"), Ok(()));
        assert_eq!(by_name("eve", "a.bob.internal", "10.0.0.1:80"), Err(Refusal::NotPublic));
        assert_eq!(by_name("eve", "other.internal", "10.0.0.1:80"), Err(Refusal::NotPublic));
        assert_eq!(by_name("eve", "hooks.internal", "10.1.1.1:8081"), Err(Refusal::OwnListener));
        assert_eq!(verdict(&guard, ANYONE, "10.0.0.1"), Err(Refusal::NotPublic));
    }

    #[test]
    fn the_own_listener_is_refused_whatever_is_allowed() {
        let everything = [("0.0.0.0/0", None), ("::/0", None)];
        for (listener, target, refused) in [
            ("127.0.0.1:8081", "127.0.0.1:8081", true),
            ("127.0.0.1:8081", "[::ffff:127.0.0.1]:8081", true),
            ("127.0.0.1:8081", "0.0.0.0:8081", true),
            ("127.0.0.1:8081", "127.0.0.1:8082", false),
            ("127.0.0.1:8081", "10.1.1.1:8081", false),
            ("0.0.0.0:8081", "127.9.9.9:8081", true),
            ("[::]:8081", "10.1.1.1:8081", true),
            ("0.0.0.0:8081", "10.1.1.2:8081", false),
        ] {
            for sender in [ANYONE, Clearance::Admin] {
                let expected = if refused { Err(Refusal::OwnListener) } else { Ok(()) };
                assert_eq!(verdict(&guard(&everything, listener), sender, target), expected, "{target} on {listener}");
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_spelling_gets_the_same_verdict(
            a in prop_oneof![any::<u8>(), prop::sample::select(vec![10, 127, 169, 172, 192])],
            b in prop_oneof![any::<u8>(), prop::sample::select(vec![16, 168, 254])],
            c: u8,
            d: u8,
        ) {
            let guard = guard(&[], "127.0.0.1:8081");
            let ip = Ipv4Addr::new(a, b, c, d);
            let (plain, bits) = (verdict(&guard, ANYONE, &ip.to_string()), ip.to_bits());
            if ip.is_private() || ip.is_loopback() || ip.is_link_local() || ip.is_multicast() || ip.is_documentation() {
                prop_assert_eq!(plain, Err(Refusal::NotPublic));
            }
            for spelling in [
                format!("{bits}"),
                format!("{bits:#x}"),
                format!("0{a:o}.0{b:o}.0{c:o}.0{d:o}"),
                format!("{a}.{}", bits & 0xff_ffff),
                format!("[::ffff:{ip}]"),
                format!("[64:ff9b::{ip}]"),
            ] {
                prop_assert_eq!(verdict(&guard, ANYONE, &spelling), plain, "{}", spelling);
            }
        }
    }
}
