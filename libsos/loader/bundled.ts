// The files of libsos that are part of this worker's image, by their names in the library.
//
// The bundler writes the real table in the place of this file (host/build/bundle.ts). The loader
// looks here before it asks the host, so that a worker has one instance of each file.

export const BUNDLED: Record<string, () => Record<string, unknown>> = {};
