//! What an event is about. Only plugins need it, so it is read for them alone, many events to a query.

use parking_lot::Mutex;
use tokio::sync::oneshot;

use crate::{
    error::{Error, Result},
    model::ids::{EventId, TenantId},
    store::{self, Db, plugin::Subject},
};

#[derive(Default)]
pub struct Subjects {
    /// One for each attempt in flight at most.
    waiting: Mutex<Vec<Question>>,
    /// Whoever holds it asks for all who wait.
    turn: tokio::sync::Mutex<()>,
}

type Question = ((TenantId, EventId), oneshot::Sender<Result<Subject>>);

impl Subjects {
    pub async fn of(&self, db: &Db, tenant: TenantId, event: EventId) -> Result<Subject> {
        let (reply, mut answer) = oneshot::channel();
        self.waiting.lock().push(((tenant, event), reply));
        let answer = tokio::select! {
            biased;
            answer = &mut answer => answer,
            _turn = self.turn.lock() => {
                self.answer_all(db).await;
                answer.await
            }
        };
        answer.unwrap_or_else(|_| Err(Error::unavailable("interrupted", "the look-up of the event was interrupted")))
    }

    async fn answer_all(&self, db: &Db) {
        let (events, replies): (Vec<_>, Vec<_>) = std::mem::take(&mut *self.waiting.lock()).into_iter().unzip();
        let found = async { store::plugin::subjects(&mut *db.conn().await?, &events).await }.await;
        let answers: Vec<_> = match found {
            Ok(subjects) => subjects.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error); replies.len()],
        };
        for (reply, answer) in replies.into_iter().zip(answers) {
            // Its attempt may have been dropped.
            let _ = reply.send(answer);
        }
    }
}
