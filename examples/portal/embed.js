// Puts the portal in the page's frame, keeps the frame as high as its content, and renews its session.
/* global addEventListener, document */

const MAX_LINKS_A_MINUTE = 5;

const frame = document.getElementById("portal");
let portalOrigin = null;
let recentLinks = 0;

async function openPortal() {
  try {
    if (recentLinks >= MAX_LINKS_A_MINUTE) throw new Error("sessions end as fast as they begin");
    recentLinks += 1;
    setTimeout(() => (recentLinks -= 1), 60_000);
    const response = await fetch("portal-link", { method: "POST", signal: AbortSignal.timeout(15_000) });
    if (!response.ok) throw new Error(await response.text());
    const { url } = await response.json();
    portalOrigin = new URL(url).origin;
    frame.src = url;
  } catch (error) {
    console.error("cannot open the portal", error);
    document.getElementById("problem").hidden = false;
  }
}

addEventListener("message", ({ origin, source, data }) => {
  // Any page can send this one a message.
  if (origin !== portalOrigin || source !== frame.contentWindow) return;
  if (data.type === "pushcart:height") frame.style.height = `${data.height}px`;
  if (data.type === "pushcart:session-ended") openPortal();
});

openPortal();
