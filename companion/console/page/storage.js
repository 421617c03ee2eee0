// What this browser keeps from one visit to the next. Where it may keep nothing, the page still works.

const STORE = "kept";

function finished(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function withStore(mode, use) {
  try {
    const opening = indexedDB.open("reactive-companion");
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    const database = await finished(opening);
    return await finished(use(database.transaction(STORE, mode).objectStore(STORE))).finally(() => database.close());
  } catch {
    return undefined;
  }
}

export const recall = (name) => withStore("readonly", (store) => store.get(name));
export const keep = (name, value) => withStore("readwrite", (store) => store.put(value, name));
