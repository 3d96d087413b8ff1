//! Whose turn it is: tenants go round, and within each tenant its endpoints.

use std::collections::{HashMap, VecDeque};

use crate::model::ids::{EndpointId, TenantId};

#[derive(Default)]
pub struct Rotation {
    tenants: VecDeque<TenantId>,
    endpoints: HashMap<TenantId, VecDeque<EndpointId>>,
}

pub enum Served {
    /// The endpoint leaves the rotation.
    Done,
    /// There is nothing for it now. It keeps its place, and so does its tenant.
    Blocked,
    /// Nobody else can be served either.
    Stop,
}

impl Rotation {
    pub fn is_empty(&self) -> bool {
        self.tenants.is_empty()
    }

    pub fn push(&mut self, tenant: TenantId, endpoint: EndpointId) {
        let endpoints = self.endpoints.entry(tenant).or_default();
        if endpoints.is_empty() {
            self.tenants.push_back(tenant);
        }
        endpoints.push_back(endpoint);
    }

    pub fn serve(&mut self, mut serve: impl FnMut(EndpointId) -> Served) {
        let mut passed_over = Vec::new();
        while let Some(tenant) = self.tenants.pop_front() {
            let Some(endpoints) = self.endpoints.get_mut(&tenant) else { continue };
            let Some(&endpoint) = endpoints.front() else { continue };
            match serve(endpoint) {
                Served::Done if endpoints.len() == 1 => drop(self.endpoints.remove(&tenant)),
                Served::Done => {
                    endpoints.pop_front();
                    self.tenants.push_back(tenant);
                }
                Served::Blocked => passed_over.push(tenant),
                Served::Stop => {
                    passed_over.push(tenant);
                    break;
                }
            }
        }
        passed_over.into_iter().rev().for_each(|tenant| self.tenants.push_front(tenant));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tenant_with_many_endpoints_gets_one_turn_a_round() {
        let (large, small) = (TenantId::generate(), TenantId::generate());
        let ids: Vec<_> = (0..5).map(|_| EndpointId::generate()).collect();
        let mut rotation = Rotation::default();
        ids.iter().zip([large, large, large, small, small]).for_each(|(id, tenant)| rotation.push(tenant, *id));
        let mut order = Vec::new();
        rotation.serve(|id| {
            order.push(ids.iter().position(|known| *known == id).unwrap());
            Served::Done
        });
        assert_eq!(order, [0, 3, 1, 4, 2]);
    }
}
