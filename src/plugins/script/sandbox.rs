//! One script, loaded for one tenant in a JavaScript runtime of its own. The runtime has no I/O.

use std::rc::Rc;

use rquickjs::context::EvalOptions;
use rquickjs::promise::MaybePromise;
use rquickjs::{CatchResultExt, CaughtError, Coerced, Context, Ctx, Function, Persistent, Runtime, qjs};

use super::meter::{Limits, Meter, MeteredAllocator};
use super::numbers;
use crate::model::plugin::failure::Failure;

const PRELUDE: &str = include_str!("prelude.js");
const STACK_BYTES: usize = 1 << 20;
/// The file name in the script's stack traces.
const FILE: &str = "plugin.js";

pub struct Sandbox {
    // Values must be dropped before their context, so they come first.
    invoke: Persistent<Function<'static>>,
    functions: Vec<(&'static str, Persistent<Function<'static>>)>,
    context: Context,
    meter: Rc<Meter>,
}

// SAFETY: every `Rc` and pointer in a sandbox leads into its own runtime, and no method lets one out, so all of them
// move together. QuickJS keeps nothing for a thread but the top of its stack, which `guarded` sets before each run.
unsafe impl Send for Sandbox {}

impl Sandbox {
    /// Runs the script's top level, and looks for a function for each of `calls`.
    pub fn load(source: &str, calls: impl IntoIterator<Item = &'static str>, limits: Limits) -> Result<Self, Failure> {
        let meter = Rc::new(Meter::new(limits));
        let no_engine = |error| Failure::local(format!("JavaScript did not start: {error}"));
        let runtime = Runtime::new_with_alloc(MeteredAllocator(meter.clone())).map_err(no_engine)?;
        runtime.set_max_stack_size(STACK_BYTES);
        let watched = meter.clone();
        runtime.set_interrupt_handler(Some(Box::new(move || watched.exceeded_limit().is_some())));
        let context = Context::full(&runtime).map_err(no_engine)?;

        let (invoke, functions) = guarded(&context, &meter, |ctx| {
            let at_risk = Function::new(ctx.clone(), |json: String| numbers::at_risk(&json))?;
            let invoke: Function = ctx.eval::<Function, _>(PRELUDE)?.call((at_risk,))?;
            let mut options = EvalOptions::default();
            options.strict = false;
            options.filename = Some(FILE.into());
            ctx.eval_with_options::<(), _>(source, options)?;
            let mut functions = Vec::new();
            for call in calls {
                // Not read from the global object, which lacks what `const` declares.
                let found: Option<Function> = ctx.eval(format!("typeof {call} === 'function' ? {call} : undefined"))?;
                functions.extend(found.map(|function| (call, Persistent::save(ctx, function))));
            }
            Ok((Persistent::save(ctx, invoke), functions))
        })?;
        Ok(Self { invoke, functions, context, meter })
    }

    pub fn defines(&self, call: &str) -> bool {
        self.functions.iter().any(|(defined, _)| *defined == call)
    }

    /// Takes and gives JSON text.
    pub fn call(&self, call: &str, input: &str) -> Result<String, Failure> {
        let Some((_, function)) = self.functions.iter().find(|(defined, _)| *defined == call) else {
            return Err(Failure::new(format!("the script no longer defines {call}")));
        };
        guarded(&self.context, &self.meter, |ctx| {
            let invoke = self.invoke.clone().restore(ctx)?;
            invoke.call::<_, MaybePromise>((function.clone().restore(ctx)?, input))?.finish()
        })
    }

    /// Time spent between calls is not the script's.
    pub fn restart_clock(&self) {
        self.meter.restart_clock();
    }

    /// Callbacks that a call left behind would run during another event's call.
    pub fn has_work_left(&self) -> bool {
        self.context.runtime().is_job_pending()
    }

    pub fn used_bytes(&self) -> usize {
        self.meter.used_bytes()
    }
}

/// Exceeding a limit fails the run even if the script caught the error.
fn guarded<T>(
    context: &Context,
    meter: &Meter,
    run: impl for<'js> FnOnce(&Ctx<'js>) -> rquickjs::Result<T>,
) -> Result<T, Failure> {
    // SAFETY: the context keeps its runtime alive, and no script is running in it.
    unsafe { qjs::JS_UpdateStackTop(context.get_runtime_ptr()) };
    context.with(|ctx| {
        let result = run(&ctx).catch(&ctx);
        match meter.exceeded_limit() {
            Some(exceeded_limit) => Err(exceeded_limit),
            None => result.map_err(describe),
        }
    })
}

fn describe(error: CaughtError<'_>) -> Failure {
    let text = |value: &rquickjs::Value<'_>| value.get::<Coerced<String>>().map_or("an error".into(), |text| text.0);
    Failure::new(match error {
        CaughtError::Exception(exception) => match exception.stack().as_deref().and_then(line_in) {
            Some(line) => format!("line {line}: {}", text(exception.as_value())),
            None => text(exception.as_value()),
        },
        CaughtError::Value(value) => format!("threw {}", text(&value)),
        CaughtError::Error(rquickjs::Error::WouldBlock) => "returned a promise that never settles".into(),
        CaughtError::Error(error) => error.to_string(),
    })
}

/// The script's innermost line in a stack trace, whose frames end as `plugin.js:3:14`.
fn line_in(stack: &str) -> Option<u32> {
    let position = stack.split_once(FILE)?.1.strip_prefix(':')?;
    position.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
