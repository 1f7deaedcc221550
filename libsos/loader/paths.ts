// Absolute paths with `/` between their names.

/** The absolute path that `path` means in `folder`, with no `.` or `..` left. */
export function resolvePath(folder: string, path: string): string {
  const names: string[] = [];
  for (const name of (path.startsWith("/") ? path : `${folder}/${path}`).split("/")) {
    if (name === "..") names.pop();
    else if (name !== "." && name !== "") names.push(name);
  }
  return `/${names.join("/")}`;
}

export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

/** `folder`, then its parent, and so on up to the root. */
export function ancestors(folder: string): string[] {
  const all = [folder];
  while (folder !== "/") all.push(folder = folderOf(folder));
  return all;
}

export function isInside(folder: string, path: string): boolean {
  return folder === "/" || path.startsWith(`${folder}/`);
}

/** Whether a specifier is a path, and not the name of a package. */
export function isPath(specifier: string): boolean {
  return /^(\.{0,2}\/|\.{1,2}$)/.test(specifier);
}

/** The ending of a file's name, in lower case and without its dot. */
export function endingOf(path: string): string {
  return /\.([^./]+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
}

export function fileUrl(path: string): string {
  return `file://${encodeURI(path.toWellFormed()).replace(/[?#]/g, encodeURIComponent)}`;
}
