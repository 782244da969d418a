// Starts the explorer in a file of its own.

const text = atob(document.getElementById("scene").textContent);
const bytes = new Uint8Array(text.length);
for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
window.explorer = new Explorer(document.body, await unpack(bytes), () => {});
