// What an embedded page tells the page that frames it. docs/portal.md lists the messages.

import { SESSION_ENDED, fetchInSession } from "./requests.js";

const SESSION_CHECK_MS = 5000;
const RESUME_KEY = "resume-at";

const root = document.documentElement;
const isFramed = parent !== window;

/** @param {{type: string, height?: number}} message */
function tellParent(message) {
  const listed = root.dataset.parents.split(" ").filter(Boolean);
  // A browser drops a message for another origin than the parent's, but logs an error for each.
  const known = listed.filter((origin) => origin === location.ancestorOrigins?.[0]);
  for (const origin of known.length > 0 ? known : listed) parent.postMessage(message, origin);
}

function reportHeight() {
  const report = () => tellParent({ type: "pushcart:height", height: Math.ceil(root.getBoundingClientRect().height) });
  // An observer stays silent while the frame is out of sight.
  report();
  new ResizeObserver(report).observe(root);
}

/**
 * Keeps the page that the next session in this frame opens, and gives the one that was kept.
 * @param {string} path
 * @returns {string}
 */
function swapResumePath(path) {
  try {
    const kept = sessionStorage.getItem(RESUME_KEY) ?? "";
    sessionStorage.setItem(RESUME_KEY, path);
    return kept;
  } catch (error) {
    console.warn("this frame has no storage, so a new session starts at the overview", error);
    return "";
  }
}

/** @param {string} resumePath */
function reportEnd(resumePath) {
  if (resumePath) swapResumePath(resumePath);
  tellParent({ type: "pushcart:session-ended" });
}

/** @param {string} url answers 401 once the session has ended */
function watchSession(url) {
  const check = () => {
    if (!document.hidden) fetchInSession(url).catch((error) => console.warn("cannot check the session", error));
  };
  const timer = setInterval(check, SESSION_CHECK_MS);
  const onEnd = () => {
    clearInterval(timer);
    reportEnd(location.pathname + location.search);
  };
  document.addEventListener(SESSION_ENDED, onEnd, { once: true });
}

/** Tries a cookie like the session's, so that a link is not used up in vain. */
function keepsCookies() {
  const name = `probe${Math.random().toString(36).slice(2)}`;
  const reach = isSecureContext ? "SameSite=None; Secure; Partitioned" : "SameSite=Lax";
  try {
    document.cookie = `${name}=1; Max-Age=10; ${reach}`;
    const isKept = document.cookie.includes(name);
    document.cookie = `${name}=; Max-Age=0; ${reach}`;
    return isKept;
  } catch (error) {
    console.warn("this frame may not use cookies", error);
    return false;
  }
}

/** @param {HTMLFormElement} form */
function enter(form) {
  if (isFramed && !keepsCookies()) {
    form.hidden = true;
    document.getElementById("cookies-blocked").hidden = false;
    tellParent({ type: "pushcart:cookies-blocked" });
  } else if (isFramed) {
    form.elements.framed.value = "yes";
    form.elements.next.value = swapResumePath("");
    form.submit();
  } else if (!("asksFirst" in form.dataset)) {
    form.submit();
  }
}

const linkForm = document.getElementById("enter");
if (linkForm) enter(linkForm);
if (isFramed) {
  reportHeight();
  const ended = document.querySelector("[data-session-ended]");
  if (ended) reportEnd(ended.dataset.resumeHref);
  if (document.querySelector("[data-cookies-blocked]")) tellParent({ type: "pushcart:cookies-blocked" });
  const session = document.querySelector("[data-session-href]");
  if (session) watchSession(session.dataset.sessionHref);
}
