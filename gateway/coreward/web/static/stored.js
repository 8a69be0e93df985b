// What this browser remembers. Where storage is forbidden, the page works without it.

function attempt(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

const key = (name) => `coreward.${name}`;

export const recall = (name) => attempt(() => sessionStorage.getItem(key(name)) ?? localStorage.getItem(key(name)));

/** Unless it is `lasting`, it goes when the tab is closed. */
export const remember = (name, value, lasting = true) =>
  attempt(() => (lasting ? localStorage : sessionStorage).setItem(key(name), value));

export const forget = (name) => attempt(() => [localStorage, sessionStorage].map((one) => one.removeItem(key(name))));
